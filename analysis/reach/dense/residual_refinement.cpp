#include "analysis/reach/dense/residual_refinement.hpp"

#include <numeric>
#include <set>
#include <variant>

#include "analysis/reach/dense/box_effort.hpp"
#include "analysis/reach/dense/step_recorder.hpp"
#include "analysis/reach/periodic/orbit_enclosure.hpp"
#include "analysis/search/branch_and_bound.hpp"
#include "pwa/uniqueness.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t least_batch = 4;
/// In about nanoseconds: for the verdicts, and for one box.
constexpr double most_work = 5e10;
constexpr double most_work_for_box = 3e10;
/// With stored charge, one box must have been followed to the end within this share, since a run without it comes next.
constexpr double share_until_covered = 0.2;
/// Once the verdicts are known, the other bounds get this much, or the second figure while they are so many times
/// further off than the accuracy, and a share of what the verdicts took.
constexpr double work_for_bands = 5e7;
constexpr double work_for_loose_bands = 7e8;
constexpr double loose_gap = 4;
constexpr double share_for_bands = 0.1;
/// They get this much where they are what was asked for.
constexpr double work_for_accuracy = 3e9;
constexpr double kept_margin = 0.02;
constexpr double most_bytes = 4e8;

constexpr double probe_width = 1e-5;
constexpr double finest_probe = 1e-8;
/// A box is given up after this many halvings for each unknown, or if its band stays as wide for each unknown, up to so
/// many times.
constexpr std::size_t halvings_per_unknown = 10;
constexpr std::size_t halvings_per_timing_try = 4;
constexpr std::size_t most_stalls = 4;
constexpr double stalled_share = 0.95;

struct Node {
  std::shared_ptr<const EnclosedBox> enclosed;
  BoundsGap gap;
  bool is_about_verdict = false;
  BoxHistory history;
  std::size_t stalls = 0;  ///< how often in a row more work left a band nearly as wide

  bool operator<(const Node& other) const {
    return std::tuple(is_about_verdict, gap.is_essential, gap.gap) <
           std::tuple(other.is_about_verdict, other.gap.is_essential, other.gap.gap);
  }
};

struct Job {
  ParameterBox parameter_box;
  BoxEffort effort;
  std::vector<BoundGoal> goals;
  Node origin;
  bool is_half = false;
  bool is_probe = false;  ///< of a tiny box, which shows the gradients, and whether any box could be followed
};
using Task = std::variant<Job, Scenario>;

struct Outcome {
  EnclosedBox enclosed;
  Simulation simulation;

  void serialise(Message& message) { message(enclosed, simulation); }
};

class ResidualRefiner final : BranchAndBound<Node, Task, Outcome> {
 public:
  ResidualRefiner(const RobustProblem& problem, const PartitionedProblem& partitioned, const BoundsCheck& bounds_check,
                  const Simulator& simulator, InnerBounds& inner_bounds, const EnclosureOptions& options,
                  const std::function<void(const Leaf&)>& retire)
      : BranchAndBound(least_batch),
        problem_(problem),
        partitioned_(partitioned),
        bounds_check_(bounds_check),
        simulator_(simulator),
        inner_bounds_(inner_bounds),
        options_(options),
        retire_(retire),
        form_(*partitioned.setting().system, problem.sampled.fitted.outputs,
              partitioned.starts_on_orbit() ? FeedbackForm::States::own : FeedbackForm::States::any),
        ranking_(problem, partitioned, bounds_check, inner_bounds, options.accuracy) {
    for (const BoundsRequest& request : bounds_check.bounds_requests())
      leaf_bytes_ += static_cast<double>(request.slots() * request.quantities.size() * sizeof(BoundsTable::Entry));
    partitioned.budget().require(4 * least_batch * leaf_bytes_, "the bounds");
  }

  ResidualOutcome run() {
    for (const ParameterBox& root : partitioned_.roots()) add_task(Job{root, first_effort(root.dimension()), goals()});
    search(partitioned_.budget());
    for (const Node& node : queue()) retire_(node.enclosed->leaf);
    if (queue().empty() && !has_given_up_) return ResidualOutcome::accurate;
    return work_ > most_work ? ResidualOutcome::out_of_work : ResidualOutcome::loose;
  }

 private:
  /// A proof leaves a little of the margin, so that it does not hang on the last digits.
  double ceiling_of(std::size_t property) const {
    const InnerBounds::Record& record = inner_bounds_.properties[property];
    return record.exists() ? kept_margin * std::min(record.value, 0.0) : 0;
  }

  /// The open assertions of the kind `always`, and then both sides of each signal.
  std::vector<BoundGoal> goals() const {
    std::vector<BoundGoal> result;
    for (std::size_t c = 0; c < problem_.properties.size(); ++c) {
      const InnerBounds::Record& record = inner_bounds_.properties[c];
      const Property& property = problem_.properties[c];
      if (!record.is_proof && !property.eventually && !property.is_on_measures)
        result.push_back(
            {BoundsCheck::bounds_request_of_property(c), 0, 1, ceiling_of(c), std::min(record.value, 0.0), true});
    }
    for (std::size_t i = 0; i < std::min(problem_.sampled.signals, inner_bounds_.ranges.size()); ++i) {
      for (const double sign : {-1.0, 1.0}) {
        const double reached = inner_bounds_.ranges[i].reach(sign);
        result.push_back({BoundsCheck::signal_bounds_grid, i, sign,
                          reached + options_.accuracy * inner_bounds_.scale(i) / 2, reached});
      }
    }
    return result;
  }

  /// The end of the last slot in which a leaf leaves a verdict open.
  double open_until(const Leaf& leaf, const std::vector<BoundGoal>& goals) const {
    double until = leaf.run.covered < infinity ? infinity : 0;
    for (std::size_t c = 0; c < problem_.properties.size(); ++c) {
      const Property& property = problem_.properties[c];
      if ((property.eventually || property.is_on_measures) && is_open(leaf, c)) return infinity;
    }
    for (const BoundGoal& goal : goals) {
      const BoundsTable& table = leaf.bounds_tables[goal.bounds_request];
      for (std::size_t slot = 0; goal.is_essential && slot < table.slots(); ++slot) {
        if (table(slot, 0).range.high >= goal.ceiling)
          until = std::max(until, bounds_check_.bounds_requests()[goal.bounds_request].end_of(slot));
      }
    }
    return until;
  }

  /// Throws an EnclosureFailure.
  EnclosedOrbit orbit_of(const ParameterBox& box, const ResidualProblem& problem, const PolynomialStart& start) const {
    const std::optional<Orbit> centre = partitioned_.orbit_at({box.start, box.centre, box.segments});
    if (!centre) throw EnclosureFailure("no orbit was found for some tolerances");
    EnclosedOrbit orbit = enclose_orbit(problem, start.constants, *centre, box.segments, false, partitioned_.budget());
    if (orbit.trouble.empty() && orbit.period_range(*problem.monomials).high > partitioned_.stop() * (1 + 1e-12))
      orbit.trouble = "the period may be longer than any that was found";
    return orbit;
  }

  EnclosedBox enclose(const Job& job) const {
    const Leaf* parent = job.origin.enclosed ? &job.origin.enclosed->leaf : nullptr;
    const bool is_for_verdict = parent != nullptr && job.origin.is_about_verdict;
    const Unknowns unknowns = partitioned_.unknowns_of(job.parameter_box);
    const Monomials monomials(unknowns.count, job.effort.terms);
    StepRecorder recorder(bounds_check_.bounds_requests(), job.goals,
                          parent != nullptr ? &parent->bounds_tables : nullptr,
                          is_for_verdict ? open_until(*parent, job.goals) : infinity, is_for_verdict);
    const ResidualProblem own{&form_,
                              sizes_,
                              partitioned_.stop(),
                              &monomials,
                              job.effort.tolerance,
                              job.effort.phase_spread,
                              most_work_for_box,
                              nullptr,
                              job.effort.retimes};
    ResidualRun run{.sources = ErrorSources(monomials)};
    std::optional<EnclosedOrbit> orbit;
    try {
      double work = 0;
      for (const InitialEnclosure& initial : partitioned_.initial_enclosures(job.parameter_box, unknowns)) {
        PolynomialStart start = polynomial_start(unknowns, initial, monomials);
        if (partitioned_.starts_on_orbit()) start = orbit.emplace(orbit_of(job.parameter_box, own, start)).start;
        ResidualRun next = enclose_by_residuals(own, start, recorder, partitioned_.budget());
        work += next.work + (orbit ? orbit->work : 0);
        if (next.covered <= run.covered) run = std::move(next);
      }
      run.work = work;
      // From a start that is only a guess, the run has still shown where the errors come from.
      if (orbit && !orbit->trouble.empty()) throw EnclosureFailure(orbit->trouble);
    } catch (const EnclosureFailure& failure) {
      std::tie(run.covered, run.trouble) = std::pair(0, failure.what());
    }
    Leaf leaf{job.parameter_box,
              {},
              recorder.finish(run.covered),
              {run.covered, run.trouble, false, run.work + recorder.work()}};
    if (orbit && orbit->trouble.empty()) bounds_check_.set_period(leaf, orbit->period_range(monomials), orbit->period);
    if (parent != nullptr) bounds_check_.inherit(leaf, *parent);
    const ErrorSources& sources = run.sources;
    EnclosedBox result{
        std::move(leaf),
        {monomials.exponents(), job.effort.tolerance, BoxEffort::followed_phase_spread, job.effort.retimes},
        sources.best_terms(monomials, most_next_terms(monomials.size(), form_.is_linear())),
        sources.by_length,
        sources.by_truncation,
        sources.by_kinks,
        sources.greatest_error,
        sources.until,
        sources.split_scores(monomials.degree()),
        sources.ringing_scores};
    result.could_retime = run.could_retime;
    if (orbit && orbit->is_too_spread) {  // only a smaller box helps
      result.by_kinks = 1;
      result.split_scores = orbit->spreads;
    }
    for (const GoalEstimate& estimate : recorder.estimates()) {
      result.estimates.push_back(estimate.value);
      result.worst_unknowns.push_back(estimate.unknowns);
    }
    return result;
  }

  /// Which timing suits a circuit is found by trying both, now and then.
  EnclosedBox enclose_either_way(Job job) const {
    EnclosedBox own = enclose(job);
    if (job.origin.history.halvings % halvings_per_timing_try != 0 || !may_gain_by_timing(own)) return own;
    job.effort.retimes = !job.effort.retimes;
    EnclosedBox other = enclose(job);
    other.leaf.run.work = own.leaf.run.work += other.leaf.run.work;
    return is_better(other, own) ? other : own;
  }

  Outcome evaluate(const Task& task) const override {
    if (const auto* job = std::get_if<Job>(&task)) return {enclose_either_way(*job)};
    return {{}, simulator_.simulate(std::get<Scenario>(task))};
  }

  void describe(Message& message, const Task& task) const override {
    if (const auto* job = std::get_if<Job>(&task)) message.write(job->parameter_box, job->effort, job->goals);
    if (const auto* scenario = std::get_if<Scenario>(&task)) message.write(*scenario);
  }

  bool is_open(const Leaf& leaf, std::size_t property) const {
    return !inner_bounds_.properties[property].is_proof &&
           !(bounds_check_.risk(leaf, property).first < ceiling_of(property));
  }

  void weigh(Node& node) const {
    const Leaf& leaf = node.enclosed->leaf;
    node.gap = ranking_.bounds_gap(leaf);
    node.is_about_verdict = false;
    for (std::size_t c = 0; c < problem_.properties.size(); ++c)
      node.is_about_verdict = node.is_about_verdict || is_open(leaf, c);
  }

  void request(const ParameterBox& box, Vector unknowns) {
    if (tried_.insert({box.start, box.segments, unknowns}).second)
      requests_.push_back({box.start, std::move(unknowns), box.segments});
  }

  /// Where the polynomials promise more than any simulation has shown.
  void request_worst_cases(const Job& job, const EnclosedBox& enclosed) {
    const ParameterBox& box = job.parameter_box;
    for (std::size_t g = 0; g < job.goals.size(); ++g) {
      const BoundGoal& goal = job.goals[g];
      const double wanted = std::lerp(goal.reached, goal.ceiling, goal.is_essential ? 0.5 : 1);
      if (!(enclosed.estimates[g] > wanted) || (!goal.is_essential && job.origin.is_about_verdict && job.is_half))
        continue;
      const Vector& z = enclosed.worst_unknowns[g];
      Vector unknowns = box.axes * z;
      add_scaled(unknowns, 1, box.centre);
      if (auto inside = box.cuts.contains(z) ? unknowns : box.furthest(z)) request(box, std::move(*inside));
    }
  }

  void absorb(std::vector<Task> tasks, std::vector<Outcome> outcomes) override {
    const double earlier = work_;
    for (std::size_t i = 0; i < tasks.size(); ++i) {
      if (std::holds_alternative<Job>(tasks[i])) continue;
      inner_bounds_.take(outcomes[i].simulation, problem_);
      work_ += outcomes[i].simulation.work;
    }
    for (std::size_t i = 0; i < tasks.size(); ++i) {
      const auto* job = std::get_if<Job>(&tasks[i]);
      if (job == nullptr) continue;
      Node node{std::make_shared<const EnclosedBox>(std::move(outcomes[i].enclosed))};
      work_ += node.enclosed->leaf.run.work + leaf_bytes_;
      if (job->is_probe) {
        if (node.enclosed->leaf.run.covered < infinity) {
          is_hopeless_ = is_hopeless_ || job->effort.tolerance <= finest_probe;
          if (!is_hopeless_)
            add_task(Job{job->parameter_box, {{}, finest_probe, job->effort.phase_spread}, {}, {}, false, true});
        }
        for (std::size_t c = 0; c < problem_.properties.size(); ++c) {
          const ParameterBox& root =
              *std::ranges::find(partitioned_.roots(), job->parameter_box.start, &ParameterBox::start);
          if (!inner_bounds_.properties[c].is_proof)
            request_corner(root, node.enclosed->leaf, bounds_check_.risk(node.enclosed->leaf, c).second);
        }
        continue;
      }
      has_covered_ = has_covered_ || node.enclosed->leaf.run.covered == infinity;
      if (const Node& origin = job->origin; origin.enclosed)
        node.history = history_of(*node.enclosed, *origin.enclosed, origin.history, job->is_half);
      request_worst_cases(*job, *node.enclosed);
      weigh(node);
      const bool has_stalled = !node.is_about_verdict && node.gap.gap < BoundsGap::uncovered && job->origin.enclosed &&
                               node.gap.gap > stalled_share * job->origin.gap.gap;
      node.stalls = has_stalled ? job->origin.stalls + 1 : 0;
      push(std::move(node));
    }
    if (!is_deciding_) band_work_ += work_ - earlier;
  }

  /// With each assertion that is settled so far. A caveat may still bear on its verdict.
  std::string activity() const {
    std::string text;
    for (std::size_t c = 0; c < problem_.properties.size(); ++c) {
      const bool is_broken = inner_bounds_.properties[c].is_proof;
      if (is_broken || !is_deciding_) text += problem_.properties[c].name + (is_broken ? " is broken, " : " is met, ");
    }
    return text + (is_deciding_ && !problem_.properties.empty() ? "deciding the assertions" : "tightening the bounds");
  }

  bool should_continue() override {
    partitioned_.budget().report(activity(), std::min(1.0, work_ / most_work));
    for (Scenario& scenario : std::exchange(requests_, {})) add_task(std::move(scenario));
    awaits_simulations_ = has_tasks();
    if (awaits_simulations_) return true;
    while (!queue().empty()) {
      Node top = pop();
      const Node before = top;
      weigh(top);
      const bool is_settled = !(top < before);
      push(std::move(top));
      if (is_settled) break;
    }
    is_deciding_ =
        !queue().empty() && (queue().front().is_about_verdict || queue().front().gap.gap >= BoundsGap::uncovered);
    const bool is_loose = !queue().empty() && queue().front().gap.is_essential && queue().front().gap.gap > loose_gap;
    double for_bands = options_.is_accuracy_asked ? work_for_accuracy
                       : is_loose                 ? work_for_loose_bands
                                                  : work_for_bands;
    for_bands += share_for_bands * (work_ - band_work_);
    for_bands = std::min(for_bands, share_for_bands * offered_work_);
    const double next_work = queue().empty() ? 0 : 2 * queue().front().enclosed->leaf.run.work;
    double allowed = offered_work_ < infinity ? std::max(most_work, offered_work_) : most_work;
    if (!has_covered_ && form_.model().has_charges()) allowed *= share_until_covered;
    return work_ <= allowed && !is_hopeless_ && (is_deciding_ || band_work_ + next_work <= for_bands) &&
           static_cast<double>(queue().size()) * leaf_bytes_ <= most_bytes;
  }

  void expand(Node node) override {
    if (awaits_simulations_) return postpone(std::move(node));
    weigh(node);
    if (node.gap.gap == 0 && !node.is_about_verdict) return retire_(node.enclosed->leaf);
    if (is_deciding_ && !node.is_about_verdict && node.gap.gap < BoundsGap::uncovered) return postpone(std::move(node));
    if (!node.is_about_verdict && node.gap.location &&
        request_corner(node.enclosed->leaf.parameter_box, node.enclosed->leaf, *node.gap.location))
      return postpone(std::move(node));
    improve(std::move(node));
  }

  /// The corner of a box towards which a leaf's bound lies. False if it was tried before.
  bool request_corner(const ParameterBox& box, const Leaf& leaf, const BoundLocation& location) {
    const BoundsTable& table = leaf.bounds_tables[location.bounds_request];
    if (table.slots() == 0) return false;
    const std::uint64_t bits = table(location.slot, location.quantity).corners[location.sign > 0 ? 1 : 0];
    Vector direction(box.dimension());
    for (std::size_t j = 0; j < std::min(direction.size(), BoundsTable::corner_bits); ++j)
      direction[j] = (bits >> j & 1U) != 0 ? 1 : -1;
    const std::size_t before = requests_.size();
    if (std::optional<Vector> corner = box.furthest(direction)) request(box, std::move(*corner));
    return requests_.size() > before;
  }

  void improve(Node node) {
    const EnclosedBox& own = *node.enclosed;
    const ParameterBox& box = own.leaf.parameter_box;
    const bool is_error_small =
        !node.is_about_verdict && own.leaf.run.covered == infinity && 8 * own.greatest_error < options_.accuracy;
    auto [effort, axis] = improvement_of(own, node.history, is_error_small);
    if (!axis) return add_task(Job{box, std::move(effort), goals(), std::move(node)});
    if (node.history.halvings >= halvings_per_unknown * box.dimension() ||
        node.stalls > std::min(box.dimension(), most_stalls)) {
      has_given_up_ = true;
      is_hopeless_ = is_hopeless_ || is_deciding_;
      return retire_(own.leaf);
    }
    if ((node.is_about_verdict || own.leaf.run.covered < infinity) && !std::exchange(has_probed_, true)) {
      ParameterBox small = box;
      small.axes = probe_width * box.axes;
      add_task(
          Job{std::move(small), {{}, effort.tolerance, probe_width * own.effort.phase_spread}, {}, {}, false, true});
    }
    for (ParameterBox& half : box.halves(*axis)) add_task(Job{std::move(half), effort, goals(), node, true});
  }

  const RobustProblem& problem_;
  const PartitionedProblem& partitioned_;
  const BoundsCheck& bounds_check_;
  const Simulator& simulator_;
  InnerBounds& inner_bounds_;
  EnclosureOptions options_;
  const std::function<void(const Leaf&)>& retire_;
  FeedbackForm form_;
  GapRanking ranking_;
  Vector sizes_ = residual_sizes(partitioned_, inner_bounds_);
  double offered_work_ = 1e9 * partitioned_.budget().seconds().value_or(infinity);
  double leaf_bytes_ = 0;
  double work_ = 0;
  double band_work_ = 0;
  bool is_deciding_ = true;
  bool awaits_simulations_ = false;
  bool has_given_up_ = false;
  bool is_hopeless_ = false;
  bool has_probed_ = false;
  bool has_covered_ = false;
  std::set<std::tuple<std::size_t, Segments, Vector>> tried_;
  std::vector<Scenario> requests_;
};

}  // namespace

Vector residual_sizes(const PartitionedProblem& partitioned, const InnerBounds& inner_bounds) {
  constexpr double least_size_of_level = 0.01;
  constexpr double least_size_of_others = 1e-7;
  Vector sizes = partitioned.setting().sizes;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    const Interval& range = inner_bounds.states[i];
    sizes[i] = std::max({sizes[i], range.is_finite() ? least_size_of_level * range.magnitude() : 0,
                         least_size_of_others * max_norm(sizes)});
  }
  return sizes;
}

bool suits_residuals(const RobustProblem& problem, const PartitionedProblem& partitioned) {
  const EnclosureContext& setting = partitioned.setting();
  const Model& model = setting.model();
  if (partitioned.starts_on_orbit()) return true;
  const bool is_cut_exactly =
      model.count(State::Kind::tolerance) == 0 && model.laws.empty() && !model.selectors.empty();
  return partitioned.is_dense() && !is_cut_exactly && setting.states > 0 && !setting.has_inputs() &&
         !setting.model().is_discrete && problem.targets.empty() && problem.sampled.infeasible.is_nothing() &&
         ambiguous_loops(setting.model(), setting.system->structure().remembered).empty();
}

ResidualOutcome refine_by_residuals(const RobustProblem& problem, const PartitionedProblem& partitioned,
                                    const BoundsCheck& bounds_check, const Simulator& simulator,
                                    InnerBounds& inner_bounds, const EnclosureOptions& options,
                                    const std::function<void(const Leaf&)>& retire) {
  return ResidualRefiner(problem, partitioned, bounds_check, simulator, inner_bounds, options, retire).run();
}

}  // namespace setspice::analysis
