#include "analysis/attract/enclosed.hpp"

#include <fmt/core.h>

#include "analysis/attract/cycles.hpp"
#include "analysis/reach/dense/inner_search.hpp"
#include "analysis/reach/dense/messages.hpp"
#include "analysis/reach/dense/residual_refinement.hpp"
#include "analysis/runtime/cluster.hpp"
#include "analysis/search/branch_and_bound.hpp"
#include "pwa/sets/vertex_piece.hpp"
#include "pwa/uniqueness.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t least_batch = 64;
/// At an accuracy of 1%.
constexpr double most_work = 2e10;
/// The run goes on for up to this many times its length, for trajectories to settle within their last cell.
constexpr double longest_grace = 4;
/// The share of a state's size that a step of polynomials may err by, for each share of a flowpipe's whole error.
constexpr double tolerance_per_error = 0.3;
/// A part is cut across the direction in which its fates part if its other unknowns make this share of that, and
/// while it has no more cuts than so many.
constexpr double least_slant = 0.3;
constexpr std::size_t most_cuts = 4;
constexpr double least_balance = 0.2;  ///< the share of a part that such a cut must take off
/// An unknown with less than this share of the greatest slope stays out of the cut.
constexpr double least_slope = 0.08;
/// The volume of a part costs far more with each unknown in its cuts.
constexpr std::size_t most_slanted = 4;

struct Job {
  ParameterBox parameter_box;
  AccuracySettings effort;
  double share = 0;
  std::size_t depth = 0;
  bool may_break_limit = true;

  bool operator<(const Job& other) const { return share < other.share; }
};

/// A node is a part that is still open, and its task is to follow that part.
class Division final : BranchAndBound<Job, Job, Classification> {
 public:
  Division(RobustProblem& problem, const EnclosureOptions& options, const Budget& budget)
      : BranchAndBound(least_batch),
        problem_(problem),
        accuracy_(options.accuracy),
        allowed_(most_work * std::max(1.0, 0.01 / accuracy_)),
        partitioned_(problem.sampled, options.is_dense, budget),
        stop_(partitioned_.stop()) {}

  Attraction run(std::vector<Equilibrium> equilibria, const std::optional<Periodicity>& sources,
                 std::size_t first_value) {
    result_.equilibria = std::move(equilibria);
    result_.bands = Bands(0, {problem_.sampled.banded});
    measure_sizes();
    double grace = 0;
    for (std::size_t e = 0; e < result_.equilibria.size(); ++e)
      grace = std::max(
          grace, invariant_families_.emplace_back(partitioned_, result_.equilibria, e, first_value).settling_time());
    prepare_polynomials(sources, first_value);
    const AccuracySettings effort = partitioned_.first_effort(std::max(accuracy_, 0.01));
    problem_.sampled.steps += static_cast<std::size_t>(std::min(grace, longest_grace * stop_) / problem_.sampled.step);
    for (const ParameterBox& root : partitioned_.roots()) add({root, effort});
    if (!problem_.sampled.infeasible.is_nothing() ||
        !std::ranges::all_of(invariant_families_, &InvariantFamily::is_empty))
      search(partitioned_.budget());
    conclude();
    return std::move(result_);
  }

 private:
  void measure_sizes() {
    InnerBounds evidence;
    const Simulator simulator(problem_, partitioned_, accuracy_);
    InnerSearch(problem_, partitioned_, simulator, evidence).simulate(simulator.first_scenarios());
    for (const Equilibrium& equilibrium : result_.equilibria) {
      for (std::size_t i = 0; i < evidence.states.size(); ++i) evidence.states[i].include(equilibrium.states[i]);
    }
    partitioned_.set_sizes(evidence.states);
    sizes_ = residual_sizes(partitioned_, evidence);
    if (!evidence.deviation.empty())
      result_.sampling = {evidence.deviation, Vector(problem_.sampled.signals, NAN), {}, {}, evidence.simulations};
  }

  /// Flowpipes cut a set at each switch and breakpoint, which polynomials cannot. Those are far quicker with tolerances
  /// and smooth laws, and only they find the sets of orbits.
  void prepare_polynomials(const std::optional<Periodicity>& sources, std::size_t first_value) {
    const EnclosureContext& setting = partitioned_.setting();
    const Model& model = setting.model();
    if (!partitioned_.is_dense() || setting.has_inputs() ||
        std::ranges::any_of(problem_.sampled.starts, &Start::is_at_nominal_op) ||
        !ambiguous_loops(model, setting.system->structure().remembered).empty())
      return;
    const std::vector<Form>& all = problem_.sampled.fitted.outputs;
    const std::vector outputs(all.begin(), all.begin() + static_cast<std::ptrdiff_t>(first_value));
    FoundCycles found = find_cycles(partitioned_, result_.equilibria, sources, outputs, sizes_);
    result_.orbits = std::move(found.cycles);
    std::ranges::move(found.families, std::back_inserter(invariant_families_));
    if (sources) first_look_ = steady_from(model, sources->period);
    for (std::size_t s = 0; s < model.selectors.size(); ++s)
      has_switches_ = has_switches_ || (setting.is_abrupt(s) && !setting.system->structure().clocked[s]);
    const bool is_cut_exactly = model.laws.empty() && model.count(State::Kind::tolerance) == 0;
    if (!result_.orbits.empty() || (!has_switches_ && !is_cut_exactly))
      polynomials_.emplace(*setting.system, outputs, problem_.sampled.infeasible, sizes_, partitioned_.budget());
  }

  InitialSetShare& share_of(std::size_t attractor) {
    const std::size_t count = result_.equilibria.size();
    return attractor < count ? result_.equilibria[attractor].attracted : result_.orbits[attractor - count].attracted;
  }

  void add(Job job) {
    job.share = job.parameter_box.share().high;
    open_ += job.share;
    push(std::move(job));
  }

  /// It stops early where a fourfold of the work gains next to nothing.
  bool should_continue() override {
    constexpr double nearly_all = 0.9;
    constexpr double stalled_share = 0.95;
    partitioned_.budget().report("dividing the initial set", std::min(1.0, work_ / allowed_));
    if (work_ >= next_look_) {
      if (open_ < nearly_all && open_ > stalled_share * open_before_) return false;
      std::tie(next_look_, open_before_) = std::pair(4 * work_, open_);
    }
    return open_ > accuracy_ && work_ < allowed_;
  }

  void expand(Job job) override { add_task(std::move(job)); }
  Classification evaluate(const Job& job) const override {
    const ParameterBox& box = job.parameter_box;
    const auto by_flowpipe = [&] {
      return classification_of(partitioned_, invariant_families_, stop_, first_look_, box, job.effort);
    };
    if (!polynomials_) return by_flowpipe();
    Classification own =
        polynomials_->classify(box.within(problem_.sampled.starts[box.start].set), box.segments, invariant_families_,
                               {partitioned_.stop(), first_look_}, tolerance_per_error * job.effort.error);
    own.outputs.clear();
    const bool is_lost_at_switch =
        has_switches_ && !own.run.trouble.empty() && !problem_.sampled.fitted.model->drives.empty();
    if (own.kind != Classification::Kind::open || !is_lost_at_switch) return own;
    Classification other = by_flowpipe();
    other.run.work = own.run.work += other.run.work;
    return other.kind == Classification::Kind::open ? own : other;
  }

  void describe(Message& message, const Job& job) const override { message.write(job.parameter_box, job.effort); }

  void absorb(std::vector<Job> jobs, std::vector<Classification> classifications) override {
    constexpr double overhead = 5e4;  // of a job, beside its flowpipe
    for (std::size_t i = 0; i < jobs.size(); ++i) {
      work_ += classifications[i].run.work + overhead;
      take(std::move(jobs[i]), classifications[i]);
    }
  }

  void take(Job job, const Classification& classification) {
    open_ -= job.share;
    if (classification.kind == Classification::Kind::open) return retry(std::move(job), classification);
    ++result_.parts;
    partitioned_.add_to(classification.kind == Classification::Kind::attracted    ? share_of(classification.attractor)
                        : classification.kind == Classification::Kind::infeasible ? result_.infeasible
                                                                                  : result_.unclassified,
                        job.parameter_box, false);
    for (std::size_t i = 0; classification.kind == Classification::Kind::attracted && i < classification.outputs.size();
         ++i) {
      const std::size_t output = problem_.sampled.signals + i;
      result_.bands.low(0, output) = std::min(result_.bands.low(0, output), classification.outputs[i].low);
      result_.bands.high(0, output) = std::max(result_.bands.high(0, output), classification.outputs[i].high);
    }
  }

  static std::vector<ParameterBox> halves_of(const Job& job, const Classification& classification) {
    const ParameterBox& box = job.parameter_box;
    const Vector& scores = classification.split_scores;
    if (scores.empty()) {
      const bool is_blind = classification.run.split_scores.total() == 0 || job.depth % (4 * box.dimension()) == 0;
      return box.halves(is_blind ? box.longest_axis() : classification.run.split_scores.worst());
    }
    if (max_norm(scores) == 0) return box.halves(box.longest_axis());
    const auto axis = static_cast<std::size_t>(std::ranges::max_element(scores) - scores.begin());
    Vector direction = classification.direction;
    Vector slopes = direction;
    for (double& slope : slopes) slope = std::abs(slope);
    std::ranges::sort(slopes, std::greater());
    const double least =
        std::max(least_slope * max_norm(direction), slopes.size() > most_slanted ? slopes[most_slanted - 1] : 0);
    std::ranges::replace_if(
        direction, [&](double slope) { return std::abs(slope) < least; }, 0);
    const bool slants = !direction.empty() && box.dimension() <= VertexPiece::max_dimension &&
                        box.cuts.size() <= most_cuts && std::abs(direction[axis]) == max_norm(direction) &&
                        sum_norm(direction) > (1 + least_slant) * max_norm(direction);
    if (!slants) return box.halves(axis);
    // The direction may be that of a corner which the cuts have taken off. It then only shaves the part.
    std::vector<ParameterBox> halves = box.slanted(axis, direction).halves(axis);
    const double balance = halves.size() == 2 ? halves[0].share().high / job.share : 0;
    return std::min(balance, 1 - balance) > least_balance ? halves : box.halves(axis);
  }

  /// A parameter box is halved, and a single start gets more effort.
  void retry(Job job, const Classification& classification) {
    constexpr std::size_t most_doublings = 4;
    const std::size_t dimension = job.parameter_box.dimension();
    job.may_break_limit = job.may_break_limit && classification.may_break_limit;
    if (!classification.run.trouble.empty()) trouble_ = classification.run.trouble;
    if (++job.depth > most_doublings + 30 * dimension) return given_up_.push_back(std::move(job));
    if (dimension == 0 || job.depth % (6 * dimension) == 0) job.effort = doubled(job.effort);
    if (dimension == 0) return add(std::move(job));
    for (ParameterBox& half : halves_of(job, classification))
      add({std::move(half), job.effort, 0, job.depth, job.may_break_limit});
  }

  void conclude() {
    while (!queue().empty()) given_up_.push_back(pop());
    result_.unclassified.lists_all = result_.unclassified.lists_all && !partitioned_.budget().is_spent();
    double open = 0;
    double may_break = 0;
    for (const Job& job : given_up_) {
      if (result_.unclassified.lists_all) partitioned_.add_to(result_.unclassified, job.parameter_box, false);
      open += job.share;
      may_break += job.may_break_limit ? job.share : 0;
    }
    result_.parts += given_up_.size();
    double rest = 1 - result_.infeasible.share;
    for (const Equilibrium& equilibrium : result_.equilibria) rest -= equilibrium.attracted.share;
    for (const Cycle& orbit : result_.orbits) rest -= orbit.attracted.share;
    result_.unclassified.share = rest = rest < 1e-12 ? 0 : rest;
    for (Equilibrium& equilibrium : result_.equilibria) {
      InitialSetShare& attracted = equilibrium.attracted;
      attracted.share = std::min(attracted.share, 1.0);
      const bool is_out_of_reach = equilibrium.breaks_limit && equilibrium.ranges.empty();
      if (equilibrium.solution.judgement.stability != Stability::unstable && !is_out_of_reach)
        attracted.share_max = attracted.share + rest;
    }
    for (Cycle& orbit : result_.orbits)
      orbit.attracted.share_max = (orbit.attracted.share = std::min(orbit.attracted.share, 1.0)) + rest;
    if (!problem_.sampled.infeasible.is_nothing())
      result_.infeasible.share_max = result_.infeasible.share + std::min(may_break, rest);
    if (!trouble_.empty() && open > 1 - 1e-9) {
      result_.reason =
          fmt::format("no part of the initial set could be followed: {}; try narrower inputs and tolerances", trouble_);
    }
    if (partitioned_.budget().is_spent()) result_.reason = partitioned_.budget().reason();
    result_.complete = result_.reason.empty();
  }

  RobustProblem& problem_;
  double accuracy_;
  double allowed_;  ///< of work
  double work_ = 0;
  double next_look_ = allowed_ / 32;  ///< the work at which progress is judged next
  double open_before_ = infinity;
  PartitionedProblem partitioned_;
  double stop_;
  std::vector<InvariantFamily> invariant_families_;

  Vector sizes_;
  std::optional<PolynomialClassifier> polynomials_;
  bool has_switches_ = false;  ///< that the states move
  double first_look_ = 0;
  std::vector<Job> given_up_;
  double open_ = 0;  ///< the share of the jobs
  std::string trouble_;
  Attraction result_;
};

}  // namespace

Model within_limit(Model model, const ReachProblem& problem) {
  Segment inside;
  const std::function<void(const Condition&)> add = [&](const Condition& infeasible) {
    if (infeasible.kind == Condition::Kind::atom)
      inside.guards.push_back({-problem.circuit.outputs[infeasible.output]});
    if (infeasible.kind == Condition::Kind::any || infeasible.parts.size() == 1)
      std::ranges::for_each(infeasible.parts, add);
  };
  add(problem.infeasible);
  if (!inside.guards.empty() && !std::ranges::all_of(model.laws, &Law::scales))
    model.selectors.push_back({.members = {{".limit", {0}}}, .segments = {inside}});
  return model;
}

Attraction enclose_attraction(ReachProblem problem, std::vector<Equilibrium> equilibria,
                              const std::optional<Periodicity>& sources, const std::vector<Form>& values,
                              const EnclosureOptions& options, const Budget& budget) {
  const std::size_t first_value = problem.fitted.outputs.size();
  problem.fitted.outputs.insert(problem.fitted.outputs.end(), values.begin(), values.end());
  std::optional<Model> marked;
  if (sources) problem.fitted.model = &marked.emplace(with_period_marks(*problem.fitted.model, sources->period));
  RobustProblem whole{std::move(problem)};
  return Division(whole, options, budget).run(std::move(equilibria), sources, first_value);
}

}  // namespace setspice::analysis
