#include "analysis/attract/enclosed.hpp"

#include <fmt/core.h>

#include "analysis/attract/classification.hpp"
#include "analysis/reach/dense/inner_search.hpp"
#include "analysis/reach/dense/messages.hpp"
#include "analysis/runtime/cluster.hpp"
#include "analysis/search/branch_and_bound.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t least_batch = 64;
/// At an accuracy of 1%.
constexpr double most_work = 2e10;
/// The run goes on for up to this many times its length, for trajectories to settle within their last cell.
constexpr double longest_grace = 4;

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

  Attraction run(std::vector<Equilibrium> equilibria, std::size_t first_value) {
    result_.equilibria = std::move(equilibria);
    result_.bands = Bands(0, {problem_.sampled.banded});
    measure_sizes();
    double grace = 0;
    for (std::size_t e = 0; e < result_.equilibria.size(); ++e)
      grace = std::max(
          grace, invariant_families_.emplace_back(partitioned_, result_.equilibria, e, first_value).settling_time());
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
    if (!evidence.deviation.empty())
      result_.sampling = {evidence.deviation, Vector(problem_.sampled.signals, NAN), {}, {}, evidence.simulations};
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
    return classification_of(partitioned_, invariant_families_, stop_, job.parameter_box, job.effort);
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
    partitioned_.add_to(classification.kind == Classification::Kind::attracted
                            ? result_.equilibria[classification.equilibrium].attracted
                        : classification.kind == Classification::Kind::infeasible ? result_.infeasible
                                                                                  : result_.unclassified,
                        job.parameter_box);
    for (std::size_t i = 0; classification.kind == Classification::Kind::attracted && i < classification.outputs.size();
         ++i) {
      const std::size_t output = problem_.sampled.signals + i;
      result_.bands.low(0, output) = std::min(result_.bands.low(0, output), classification.outputs[i].low);
      result_.bands.high(0, output) = std::max(result_.bands.high(0, output), classification.outputs[i].high);
    }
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
    const bool is_blind = classification.run.split_scores.total() == 0 || job.depth % (4 * dimension) == 0;
    for (ParameterBox& half : job.parameter_box.halves(is_blind ? job.parameter_box.longest_axis()
                                                                : classification.run.split_scores.worst()))
      add({std::move(half), job.effort, 0, job.depth, job.may_break_limit});
  }

  void conclude() {
    while (!queue().empty()) given_up_.push_back(pop());
    double open = 0;
    double may_break = 0;
    for (const Job& job : given_up_) {
      partitioned_.add_to(result_.unclassified, job.parameter_box);
      open += job.share;
      may_break += job.may_break_limit ? job.share : 0;
    }
    result_.parts += given_up_.size();
    double rest = 1 - result_.infeasible.share;
    for (const Equilibrium& equilibrium : result_.equilibria) rest -= equilibrium.attracted.share;
    result_.unclassified.share = rest = rest < 1e-12 ? 0 : rest;
    for (Equilibrium& equilibrium : result_.equilibria) {
      InitialSetShare& attracted = equilibrium.attracted;
      attracted.share = std::min(attracted.share, 1.0);
      if (equilibrium.solution.judgement.stability != Stability::unstable) attracted.share_max = attracted.share + rest;
    }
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

  std::vector<Job> given_up_;
  double open_ = 0;  ///< the share of the jobs
  std::string trouble_;
  Attraction result_;
};

}  // namespace

Attraction enclose_attraction(ReachProblem problem, std::vector<Equilibrium> equilibria,
                              const std::vector<Form>& values, const EnclosureOptions& options, const Budget& budget) {
  const std::size_t first_value = problem.fitted.outputs.size();
  problem.fitted.outputs.insert(problem.fitted.outputs.end(), values.begin(), values.end());
  RobustProblem whole{std::move(problem)};
  return Division(whole, options, budget).run(std::move(equilibria), first_value);
}

}  // namespace setspice::analysis
