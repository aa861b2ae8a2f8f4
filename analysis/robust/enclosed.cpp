#include "analysis/robust/enclosed.hpp"

#include <fmt/core.h>

#include "analysis/reach/dense/inner_search.hpp"
#include "analysis/reach/dense/refinement.hpp"
#include "analysis/robust/worst_cases.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Every bound is widened by this share of its size, which rounding error stays far below.
constexpr double rounding_margin = 1e-9;
/// The error of a simulation with smooth laws.
constexpr double simulation_error = 1e-4;
/// The search for a violation moves each unknown, whose range is 2, from end to end before the enclosure is made, and
/// down to a hundredth of that only where the enclosure has not decided.
constexpr double coarse_step = 2;
constexpr double fine_step = 0.02;

class Analysis {
 public:
  Analysis(const RobustProblem& problem, const EnclosureOptions& options, const Budget& budget)
      : problem_(problem),
        sampled_(problem.sampled),
        options_(options),
        partitioned_(sampled_, options.is_dense, budget),
        bounds_check_(problem, partitioned_),
        simulator_(problem, partitioned_, options.accuracy),
        total_(bounds_check_.bounds_requests()[BoundsCheck::signal_bounds_grid]),
        regions_(1 + problem.targets.size()),
        risks_(problem.properties.size(), -infinity) {
    result_.measures.resize(problem.measures.size(), {Interval::none()});
    for (Region& region : regions_) region.starts.share_max = 0;
    result_.unclassified.share_max = 0;
  }

  Robustness run() {
    InnerSearch inner_search(problem_, partitioned_, simulator_, evidence_);
    inner_search.simulate(simulator_.first_scenarios());
    partitioned_.set_sizes(evidence_.states);
    for (std::size_t c = 0; c < risks_.size(); ++c) inner_search.climb(c, coarse_step);
    refine(problem_, partitioned_, bounds_check_, simulator_, evidence_, options_.accuracy,
           [this](const Leaf& leaf) { take(leaf); });
    for (std::size_t c = 0; c < risks_.size(); ++c) {
      if (risks_[c] >= 0 || covered_ < infinity) inner_search.climb(c, fine_step);
    }
    if (covered_ < infinity) result_.reason = explain_end();
    write_bands();
    result_.infeasible = reach(0);
    for (std::size_t t = 0; t < problem_.targets.size(); ++t) result_.targets.push_back(reach(1 + t));
    settle(result_.unclassified);
    for (std::size_t m = 0; m < result_.measures.size(); ++m) {
      MeasureRange& range = result_.measures[m];
      range.reached = evidence_.measures[m];
      range.bounds.include(range.reached);
      if (range.bounds.is_finite()) range.bounds = range.bounds.widened(rounding_margin * range.bounds.magnitude());
    }
    for (std::size_t c = 0; c < problem_.properties.size(); ++c) result_.decisions.push_back(decide(evidence_on(c)));
    result_.tightness->worst_cases = worst_cases_of(problem_, partitioned_, simulator_, evidence_);
    result_.tightness->paths = std::move(evidence_.paths);
    for (const Segments& segments : evidence_.modes)
      result_.modes.push_back(carried_over(*sampled_.circuit.model, segments, *sampled_.fitted.model));
    return std::move(result_);
  }

 private:
  struct Region {
    double may_from = infinity;
    InitialSetShare starts;
  };

  void take(const Leaf& leaf) {
    ++parts_;
    total_.include(leaf.bounds_tables[BoundsCheck::signal_bounds_grid]);
    if (leaf.run.covered < covered_) std::tie(covered_, trouble_) = std::pair(leaf.run.covered, leaf.run.trouble);
    const Interval share = leaf.parameter_box.share();
    bool may_meet = false;
    bool meets = false;
    for (std::size_t r = 0; r < regions_.size(); ++r) {
      const BoundsCheck::Meeting meeting = bounds_check_.meeting(leaf, r);
      Region& region = regions_[r];
      region.may_from = std::min(region.may_from, meeting.may_from);
      if (meeting.may_from < infinity) *region.starts.share_max += share.high;
      if (meeting.is_sure) partitioned_.add_to(region.starts, leaf.parameter_box);
      may_meet = may_meet || meeting.may_from < infinity;
      meets = meets || meeting.is_sure;
    }
    result_.unclassified.share += may_meet ? 0 : share.low;
    *result_.unclassified.share_max += meets ? 0 : share.high;
    for (std::size_t c = 0; c < risks_.size(); ++c) risks_[c] = std::max(risks_[c], bounds_check_.risk(leaf, c).first);
    for (std::size_t m = 0; m < result_.measures.size(); ++m)
      result_.measures[m].bounds.include(bounds_check_.measure(leaf, m));
  }

  std::optional<Trajectory::Setup> setup_of(const Scenario& scenario) const try {
    return simulator_.setup_of(scenario, partitioned_.stop());
  } catch (const EnclosureFailure&) {
    return {};
  }

  std::string explain_end() const {
    if (partitioned_.budget().is_spent()) return partitioned_.budget().reason();
    if (!evidence_.failure.empty())
      return fmt::format("{} at {:g} s; on one trajectory, {}", trouble_, covered_, evidence_.failure);
    return fmt::format("{} at {:g} s; try a shorter run, or narrower starts, inputs and tolerances", trouble_,
                       covered_);
  }

  void write_bands() {
    const std::size_t width = sampled_.banded;
    Tightness& tightness = result_.tightness.emplace(Tightness{options_.is_dense, options_.accuracy});
    Bands& bands = result_.bands = Bands(sampled_.steps, {width});
    tightness.reached_low = tightness.reached_high = Matrix(sampled_.steps + 1, width);
    tightness.between_low = tightness.between_high = Matrix(options_.is_dense ? sampled_.steps : 0, width);
    tightness.parts = parts_;
    tightness.simulations = evidence_.simulations;
    tightness.reached = evidence_.ranges;
    for (std::size_t slot = 0; slot < total_.slots(); ++slot) {
      for (std::size_t i = 0; i < width; ++i) tightness.raw.push_back(total_(slot, i).range);
    }
    std::ranges::fill(bands.pieces, parts_);
    const BoundsRequest& bounds_request = bounds_check_.bounds_requests()[BoundsCheck::signal_bounds_grid];
    result_.covered = std::ranges::lower_bound(bounds_request.times, covered_) - bounds_request.times.begin();
    for (std::size_t i = 0; i < width; ++i) {
      Interval overall = Interval::none();
      for (std::size_t slot = 0; slot + 1 < 2 * result_.covered; slot += options_.is_dense ? 1 : 2) {
        const Interval range = bound_at(slot, i);
        overall.include(range);
        (slot % 2 == 0 ? bands.low : tightness.between_low)(slot / 2, i) = range.low;
        (slot % 2 == 0 ? bands.high : tightness.between_high)(slot / 2, i) = range.high;
        if (slot % 2 == 1) continue;
        tightness.reached_low(slot / 2, i) = evidence_.slots[slot * width + i].low;
        tightness.reached_high(slot / 2, i) = evidence_.slots[slot * width + i].high;
      }
      tightness.gaps.push_back(std::max(0.0, overall.width() - evidence_.ranges[i].width()) / evidence_.scale(i));
    }
    if (evidence_.deviation.empty()) return;
    result_.sampling = {evidence_.deviation, Vector(sampled_.signals, NAN), {}, {}, evidence_.simulations};
  }

  /// The two sides are computed apart, so a trajectory outside the bounds shows a fault, which no verdict may hide.
  Interval bound_at(std::size_t slot, std::size_t signal) {
    const std::size_t place = slot * sampled_.banded + signal;
    Interval range = total_(slot, signal).range;
    Interval near = range;
    for (std::size_t other = std::max<std::size_t>(slot, 2) - 2; other < std::min(slot + 3, total_.slots()); ++other)
      near.include(total_(other, signal).range);
    if (!evidence_.exact.empty() && !evidence_.exact[place].is_empty() && result_.reason.empty() &&
        !near.widened(simulation_error * evidence_.scale(signal) + 1e-6 * near.magnitude() + 1e-9)
             .contains(evidence_.exact[place])) {
      result_.reason = fmt::format("a simulated trajectory leaves the enclosure near {:g} s, so that is not trusted",
                                   bounds_check_.bounds_requests()[BoundsCheck::signal_bounds_grid].start_of(slot));
      is_refuted_ = true;
    }
    range.include(evidence_.slots[place]);
    return range.is_finite() ? range.widened(rounding_margin * range.magnitude()) : range;
  }

  static void settle(InitialSetShare& initial_share) {
    initial_share.share = std::min(initial_share.share, 1.0);
    initial_share.share_max = std::clamp(initial_share.share_max.value_or(0), initial_share.share, 1.0);
  }

  TargetReachability reach(std::size_t r) {
    const InnerBounds::Record& record = evidence_.regions[r];
    // A sampled model may miss what the circuit does between its samples, so only a refuted enclosure contradicts that.
    const bool is_ruled_out = regions_[r].may_from == infinity && record.is_proof == is_refuted_;
    TargetReachability result{decide_reachable(record.is_proof, is_ruled_out)};
    result.starts = std::move(regions_[r].starts);
    settle(result.starts);
    if (result.reachable != Reachable::yes) return result;
    result.earliest = record.time;
    result.is_surely_earliest = regions_[r].may_from >= record.time;
    result.witness = simulator_.witness(record.scenario, record.time);
    return result;
  }

  PropertyEvidence evidence_on(std::size_t c) const {
    const Property& property = problem_.properties[c];
    const InnerBounds::Record& record = evidence_.properties[c];
    const double end = std::min(property.window.to, sampled_.end());
    const bool runs_past_end =
        property.window.from > end || (property.window.to < infinity && property.window.to > end * (1 + 1e-9));
    PropertyEvidence evidence;
    if (record.exists()) evidence.closest = setup_of(record.scenario);
    if (record.is_proof && (!property.eventually || !runs_past_end)) {
      evidence.witness = simulator_.witness(record.scenario, property.eventually ? end : record.time);
      evidence.margin = -record.value;
      // In dense time both sides are of the circuit itself.
      evidence.is_contradicted = options_.is_dense && risks_[c] < -simulation_error * record.value && covered_ > end;
      return evidence;
    }
    const bool is_met = property.eventually && risks_[c] < 0;
    if (std::isfinite(risks_[c])) evidence.margin = -risks_[c];
    if (runs_past_end && (!is_met || !std::isfinite(risks_[c]))) evidence.run_ends_early = sampled_.end();
    if (is_refuted_ || (covered_ <= end && !is_met)) evidence.not_followed = result_.reason;
    evidence.has_no_sample = !property.is_on_measures && bounds_check_.bounds_requests()[2 + c].quantities.empty();
    if (regions_[0].may_from <= end && regions_[0].may_from < covered_ && !is_met) {
      evidence.cut_by_limit = regions_[0].may_from;
    } else if (risks_[c] >= 0 || (record.exists() && record.value > 0)) {
      evidence.bounds_break_it = fmt::format(
          "its margin lies between {:.3g} and {:.3g}, and {}", -risks_[c], -record.value,
          partitioned_.budget().is_spent()
              ? partitioned_.budget().reason()
              : "more work stopped narrowing that; try a shorter run, or narrower starts, inputs and tolerances");
    }
    return evidence;
  }

  const RobustProblem& problem_;
  const ReachProblem& sampled_;
  EnclosureOptions options_;
  PartitionedProblem partitioned_;
  BoundsCheck bounds_check_;
  Simulator simulator_;
  InnerBounds evidence_;

  BoundsTable total_;
  std::vector<Region> regions_;
  Vector risks_;
  std::size_t parts_ = 0;
  double covered_ = infinity;
  std::string trouble_;
  bool is_refuted_ = false;
  Robustness result_;
};

}  // namespace

Robustness enclose_robustly(const RobustProblem& problem, const EnclosureOptions& options, const Budget& budget) {
  return Analysis(problem, options, budget).run();
}

}  // namespace setspice::analysis
