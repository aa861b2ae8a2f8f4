#include "analysis/robust/enclosed.hpp"

#include <fmt/core.h>

#include "analysis/reach/dense/inner_search.hpp"
#include "analysis/reach/dense/refinement.hpp"
#include "analysis/reach/dense/residual_refinement.hpp"
#include "analysis/robust/nominal.hpp"
#include "analysis/robust/orbit_stability.hpp"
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
/// Of the flowpipes' usual work: where all assertions are decided before them, and where the work for that ran out.
constexpr double effort_for_bands = 0.05;
constexpr double effort_for_second_try = 0.25;

/// What the leaves of one engine say together. All of it is outer, but for the least shares.
struct OuterBounds {
  struct Region {
    double may_from = infinity;
    InitialSetShare starts{.share_max = 0};
  };

  BoundsTable signals;
  std::vector<Region> regions;
  Vector risks;
  std::vector<Interval> measures;
  InitialSetShare unclassified{.share_max = 0};
  std::size_t parts = 0;
  double covered = infinity;
  std::string trouble;

  /// With another engine's, of a problem that has no regions.
  void intersect(const OuterBounds& other, std::size_t banded) {
    for (std::size_t i = 0; i < banded; ++i) signals.intersect(other.signals, i);
    for (std::size_t c = 0; c < risks.size(); ++c) risks[c] = std::min(risks[c], other.risks[c]);
    for (std::size_t m = 0; m < measures.size(); ++m) measures[m].intersect(other.measures[m]);
    parts += other.parts;
    if (other.covered > covered) std::tie(covered, trouble) = std::pair(other.covered, other.trouble);
  }
};

class Analysis {
 public:
  Analysis(const RobustProblem& problem, const EnclosureOptions& options, const Budget& budget)
      : problem_(problem),
        sampled_(problem.sampled),
        options_(options),
        partitioned_(sampled_, options.is_dense, budget),
        bounds_check_(problem, partitioned_),
        simulator_(problem, partitioned_, options.accuracy),
        inner_search_(problem_, partitioned_, simulator_, evidence_) {}

  Robustness run() {
    const NominalRun nominal(problem_, partitioned_, simulator_);
    enclose();
    for (std::size_t c = 0; c < problem_.properties.size(); ++c) {
      if (is_open(c)) inner_search_.climb(c, fine_step);
    }
    if (outer_.covered < infinity) result_.reason = explain_end();
    write_bands();
    result_.infeasible = reach(0);
    for (std::size_t t = 0; t < problem_.targets.size(); ++t) result_.targets.push_back(reach(1 + t));
    settle(result_.unclassified = outer_.unclassified);
    for (std::size_t m = 0; m < problem_.measures.size(); ++m) {
      MeasureRange& range = result_.measures.emplace_back(MeasureRange{outer_.measures[m], evidence_.measures[m]});
      range.bounds.include(range.reached);
      if (range.bounds.is_finite()) range.bounds = range.bounds.widened(rounding_margin * range.bounds.magnitude());
    }
    for (std::size_t c = 0; c < problem_.properties.size(); ++c) result_.decisions.push_back(decide(evidence_on(c)));
    result_.tightness->worst_cases = worst_cases_of(problem_, partitioned_, simulator_, evidence_);
    nominal.add_to(result_, evidence_);
    if (partitioned_.starts_on_orbit())
      result_.stability = prove_orbit_stability(partitioned_, simulator_, residual_sizes(partitioned_, evidence_));
    result_.tightness->paths = std::move(evidence_.paths);
    for (const Segments& segments : evidence_.modes)
      result_.modes.push_back(carried_over(*sampled_.circuit.model, segments, *sampled_.fitted.model));
    return std::move(result_);
  }

 private:
  OuterBounds no_bounds() const {
    return {BoundsTable(bounds_check_.bounds_requests()[BoundsCheck::signal_bounds_grid]),
            std::vector<OuterBounds::Region>(1 + problem_.targets.size()),
            Vector(problem_.properties.size(), -infinity), std::vector(problem_.measures.size(), Interval::none())};
  }

  bool is_open(std::size_t property) const {
    return !evidence_.properties[property].is_proof && (outer_.risks[property] >= 0 || outer_.covered < infinity);
  }

  /// By residuals where that is possible, and by flowpipes where it is not, or leaves something open.
  void enclose() {
    const bool by_residuals = suits_residuals(problem_, partitioned_);
    const Drive* timed = partitioned_.setting().model().uncertain_timing();
    if (timed != nullptr && !by_residuals) {
      throw Refusal(
          fmt::format("the tolerances in the times of {} cannot be followed in this circuit", timed->name),
          "it needs a capacitor or an inductor, and no .input, .limit, .target or loop with several solutions");
    }
    inner_search_.simulate(simulator_.first_scenarios());
    partitioned_.set_sizes(evidence_.states);
    outer_ = no_bounds();
    double effort = 1;
    if (by_residuals) {
      const ResidualOutcome outcome = refine_by_residuals(problem_, partitioned_, bounds_check_, simulator_, evidence_,
                                                          options_, [this](const Leaf& leaf) { take(leaf, outer_); });
      bool is_decided = outer_.covered == infinity;
      for (std::size_t c = 0; c < problem_.properties.size(); ++c) is_decided = is_decided && !is_open(c);
      is_out_of_work_ = outcome == ResidualOutcome::out_of_work;
      if ((is_decided && (outcome == ResidualOutcome::accurate || !options_.is_accuracy_asked)) || timed != nullptr ||
          partitioned_.starts_on_orbit() || partitioned_.setting().model().has_charges() ||
          partitioned_.budget().is_spent())
        return;
      if (is_out_of_work_) effort = effort_for_second_try;
      if (is_decided && !problem_.properties.empty()) effort = effort_for_bands;
    }
    for (std::size_t c = 0; c < problem_.properties.size(); ++c) inner_search_.climb(c, coarse_step);
    OuterBounds own = no_bounds();
    refine(problem_, partitioned_, bounds_check_, simulator_, evidence_, options_.accuracy, effort,
           [&](const Leaf& leaf) { take(leaf, own); });
    if (by_residuals) own.intersect(outer_, sampled_.banded);
    outer_ = std::move(own);
  }

  void take(const Leaf& leaf, OuterBounds& outer) const {
    ++outer.parts;
    outer.signals.include(leaf.bounds_tables[BoundsCheck::signal_bounds_grid]);
    if (leaf.run.covered < outer.covered)
      std::tie(outer.covered, outer.trouble) = std::pair(leaf.run.covered, leaf.run.trouble);
    const Interval share = leaf.parameter_box.share();
    bool may_meet = false;
    bool meets = false;
    for (std::size_t r = 0; r < outer.regions.size(); ++r) {
      const BoundsCheck::Meeting meeting = bounds_check_.meeting(leaf, r);
      OuterBounds::Region& region = outer.regions[r];
      region.may_from = std::min(region.may_from, meeting.may_from);
      if (meeting.may_from < infinity) *region.starts.share_max += share.high;
      if (meeting.is_sure) partitioned_.add_to(region.starts, leaf.parameter_box);
      may_meet = may_meet || meeting.may_from < infinity;
      meets = meets || meeting.is_sure;
    }
    outer.unclassified.share += may_meet ? 0 : share.low;
    *outer.unclassified.share_max += meets ? 0 : share.high;
    for (std::size_t c = 0; c < outer.risks.size(); ++c)
      outer.risks[c] = std::max(outer.risks[c], bounds_check_.risk(leaf, c).first);
    for (std::size_t m = 0; m < outer.measures.size(); ++m) outer.measures[m].include(bounds_check_.measure(leaf, m));
  }

  std::optional<Trajectory::Setup> setup_of(const Scenario& scenario) const try {
    return simulator_.setup_of(scenario, partitioned_.stop());
  } catch (const EnclosureFailure&) {
    return {};
  }

  std::string explain_end() const {
    if (partitioned_.budget().is_spent()) return partitioned_.budget().reason();
    if (partitioned_.starts_on_orbit())
      return fmt::format("{}; try narrower tolerances{}",
                         evidence_.failure.empty() ? outer_.trouble : evidence_.failure,
                         is_out_of_work_ ? ", or allow more work, as with --time-limit 600" : "");
    if (!evidence_.failure.empty())
      return fmt::format("{} at {:g} s; on one trajectory, {}", outer_.trouble, outer_.covered, evidence_.failure);
    return fmt::format("{} at {:g} s; try a shorter run, or narrower starts, inputs and tolerances", outer_.trouble,
                       outer_.covered);
  }

  std::string explain_gap() const {
    if (partitioned_.budget().is_spent()) return partitioned_.budget().reason();
    if (is_out_of_work_)
      return "the work allowed for it ran out; allow more, as with --time-limit 600, or narrow the starts and "
             "tolerances";
    return "more work stopped narrowing that; try a shorter run, or narrower starts, inputs and tolerances, and let a "
           "measurement of an edge begin shortly before it, with TD=";
  }

  void write_bands() {
    const std::size_t width = sampled_.banded;
    Tightness& tightness = result_.tightness.emplace(Tightness{options_.is_dense, options_.accuracy});
    Bands& bands = result_.bands = Bands(sampled_.steps, {width});
    tightness.reached_low = tightness.reached_high = Matrix(sampled_.steps + 1, width);
    tightness.between_low = tightness.between_high = Matrix(options_.is_dense ? sampled_.steps : 0, width);
    tightness.parts = outer_.parts;
    tightness.simulations = evidence_.simulations;
    tightness.reached = evidence_.ranges;
    for (std::size_t slot = 0; slot < outer_.signals.slots(); ++slot) {
      for (std::size_t i = 0; i < width; ++i) tightness.raw.push_back(outer_.signals(slot, i).range);
    }
    std::ranges::fill(bands.pieces, outer_.parts);
    const BoundsRequest& bounds_request = bounds_check_.bounds_requests()[BoundsCheck::signal_bounds_grid];
    result_.covered = std::ranges::lower_bound(bounds_request.times, outer_.covered) - bounds_request.times.begin();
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
    Interval range = outer_.signals(slot, signal).range;
    Interval near = range;
    for (std::size_t other = std::max<std::size_t>(slot, 2) - 2; other < std::min(slot + 3, outer_.signals.slots());
         ++other)
      near.include(outer_.signals(other, signal).range);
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
    const bool is_ruled_out = outer_.regions[r].may_from == infinity && record.is_proof == is_refuted_;
    TargetReachability result{decide_reachable(record.is_proof, is_ruled_out)};
    result.starts = std::move(outer_.regions[r].starts);
    settle(result.starts);
    if (result.reachable != Reachable::yes) return result;
    result.earliest = record.time;
    result.is_surely_earliest = outer_.regions[r].may_from >= record.time;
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
      evidence.is_contradicted =
          options_.is_dense && outer_.risks[c] < -simulation_error * record.value && outer_.covered > end;
      return evidence;
    }
    const bool is_met = property.eventually && outer_.risks[c] < 0;
    if (std::isfinite(outer_.risks[c])) evidence.margin = -outer_.risks[c];
    if (runs_past_end && (!is_met || !std::isfinite(outer_.risks[c]))) evidence.run_ends_early = sampled_.end();
    if (is_refuted_ || (outer_.covered <= end && !is_met)) evidence.not_followed = result_.reason;
    evidence.has_no_sample = !property.is_on_measures && bounds_check_.bounds_requests()[2 + c].quantities.empty();
    if (outer_.regions[0].may_from <= end && outer_.regions[0].may_from < outer_.covered && !is_met) {
      evidence.cut_by_limit = outer_.regions[0].may_from;
    } else if (outer_.risks[c] >= 0 || (record.exists() && record.value > 0)) {
      evidence.bounds_break_it =
          "the bounds reach beyond the limit, though no simulated circuit does, and " + explain_gap();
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
  InnerSearch inner_search_;

  OuterBounds outer_;
  bool is_out_of_work_ = false;
  bool is_refuted_ = false;
  Robustness result_;
};

}  // namespace

Robustness enclose_robustly(const RobustProblem& problem, const EnclosureOptions& options, const Budget& budget) {
  return Analysis(problem, options, budget).run();
}

}  // namespace setspice::analysis
