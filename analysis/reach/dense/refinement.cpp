#include "analysis/reach/dense/refinement.hpp"

#include <set>
#include <variant>

#include "analysis/reach/dense/messages.hpp"
#include "analysis/runtime/cluster.hpp"
#include "analysis/search/branch_and_bound.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t least_batch = 8;
/// In about nanoseconds. More would decide little more, since the parts multiply with each unknown.
constexpr double most_work = 6e10;
/// For the bands between the start and the end, at an accuracy of 1%.
constexpr double work_for_details = 2e9;
/// Of the bounds of all open parts.
constexpr double most_bytes = 4e8;

// A gap must shrink to these shares for the step that was taken to count as a help. Halving a part gains less than
// more effort does, and still less without inputs, where it takes one halving for each unknown to gain anything.
constexpr double gain_by_effort = 0.7;
constexpr double gain_by_halving_with_inputs = 0.75;
constexpr double gain_by_halving = 0.97;
/// More effort that leaves this share of a gap has stalled.
constexpr double stalled_share = 0.9;
/// A goal has come nearer once its gap is down to this share. If that takes this many times the work that it has had
/// so far, and a first allowance, the gap is put up with.
constexpr double progress_share = 0.8;
constexpr double patience_in_work = 3;
constexpr double allowance_for_verdicts = 4e9;
constexpr double allowance_for_details = 1e9;
/// The same in halvings: a few, and more for each of the first unknowns.
constexpr std::size_t least_patience = 6;
constexpr std::size_t patience_per_unknown = 8;
constexpr std::size_t most_patient_unknowns = 6;
/// Steps that may err by less than this share of the accuracy gain nothing from more effort.
constexpr double finest_effort = 2e-3;
/// Errors this many times what the steps were allowed come from the width of the set.
constexpr double width_dominates = 30;
/// From these gaps on, repartitioning is tried, and a slanted split pays.
constexpr double gap_for_repartition = 3;
constexpr double gap_for_slanting = 10;
/// One gradient is taken for each of this many parts of the run, and leads to at most so many simulations.
constexpr std::size_t gradient_windows = 32;
constexpr std::size_t most_simulations_per_gradient = 12;

/// With nonlinear parts a gradient changes along its own step, so it is taken again.
constexpr int gradient_rounds = 3;
/// Repartitioning is tried again after so many halvings, and more effort after every so many.
constexpr std::size_t halvings_per_repartition = 3;
constexpr std::size_t halvings_per_effort = 4;

struct Entry {
  BoundsGap bounds_gap;
  std::shared_ptr<const Leaf> leaf;
  std::size_t depth = 0;
  double parent_gap = infinity;
  bool was_split = false;
  bool is_provisional = false;       ///< it is the first on its branch to be repartitioned
  std::size_t next_repartition = 0;  ///< the depth from which one may be tried
  std::size_t stalls = 0;            ///< how often in a row more effort gained next to nothing

  /// A parameter box that fails is followed down first, so that one which cannot be mended is soon known.
  auto rank() const {
    const bool fails = !bounds_gap.location && bounds_gap.is_essential;
    return std::tuple(bounds_gap.is_essential, fails ? depth + 1 : 0, bounds_gap.gap);
  }
  bool operator<(const Entry& other) const { return rank() < other.rank(); }
};

struct Job {
  ParameterBox parameter_box;
  AccuracySettings effort;
  Entry origin;
  bool is_half = false;
};
struct SimulationRequest {
  Scenario scenario;
  std::shared_ptr<const Leaf> leaf;
  std::optional<BoundLocation> push;
};
using Task = std::variant<Job, SimulationRequest>;

struct Outcome {
  Leaf leaf;
  std::vector<Simulation> simulations;

  void serialise(Message& message) { message(leaf, simulations); }
};

class Refiner final : BranchAndBound<Entry, Task, Outcome> {
 public:
  Refiner(const RobustProblem& problem, const PartitionedProblem& partitioned, const BoundsCheck& bounds_check,
          const Simulator& simulator, InnerBounds& inner_bounds, double accuracy, double effort,
          const std::function<void(const Leaf&)>& retire)
      : BranchAndBound(least_batch),
        problem_(problem),
        partitioned_(partitioned),
        bounds_check_(bounds_check),
        simulator_(simulator),
        inner_bounds_(inner_bounds),
        accuracy_(accuracy),
        most_work_(effort * most_work),
        retire_(retire),
        ranking_(problem, partitioned, bounds_check, inner_bounds, accuracy),
        marks_(ranking_.goals()) {
    for (const BoundsRequest& bounds_request : bounds_check.bounds_requests())
      leaf_bytes_ +=
          static_cast<double>(bounds_request.slots() * bounds_request.quantities.size() * sizeof(BoundsTable::Entry));
    partitioned.budget().require(4 * least_batch * leaf_bytes_, "the bounds");
  }

  void run() {
    for (const ParameterBox& root : partitioned_.roots()) add_job({root, partitioned_.first_effort(accuracy_)});
    search(partitioned_.budget());
    for (const Entry& entry : queue()) retire_(*entry.leaf);
  }

 private:
  /// The last time that a goal came clearly nearer.
  struct Progress {
    double gap = infinity;
    double work = 0;
    double since = 0;  ///< the work on it from then on
    std::size_t depth = 0;
  };

  void add_job(Job job) {
    last_goal_ = job.origin.bounds_gap.goal;
    add_task(std::move(job));
  }

  bool should_continue() override {
    has_essentials_ = false;
    partitioned_.budget().report("tightening the bounds", std::min(1.0, work_ / most_work_));
    if (detail_work_ > work_for_details * std::max(1.0, 0.01 / accuracy_)) ranking_.keep_to_essentials();
    return work_ <= most_work_ && static_cast<double>(queue().size()) * leaf_bytes_ <= most_bytes;
  }

  Outcome evaluate(const Task& task) const override {
    const auto* job = std::get_if<Job>(&task);
    if (job == nullptr) return {{}, grant(std::get<SimulationRequest>(task))};
    return {bounds_check_.enclose(job->parameter_box, job->effort, job->origin.leaf.get())};
  }

  void describe(Message& message, const Task& task) const override {
    if (const auto* job = std::get_if<Job>(&task)) message.write(job->parameter_box, job->effort);
    if (const auto* request = std::get_if<SimulationRequest>(&task)) message.write(request->scenario, request->push);
  }

  /// The simulations come first, since the leaves are weighed against them.
  void absorb(std::vector<Task> tasks, std::vector<Outcome> outcomes) override {
    const double before = work_;
    for (const Outcome& outcome : outcomes) {
      for (const Simulation& simulation : outcome.simulations) {
        inner_bounds_.take(simulation, problem_);
        work_ += simulation.work * static_cast<double>(outcome.simulations.size() > 1 ? 2 : 1);
      }
    }
    for (std::size_t i = 0; i < tasks.size(); ++i) {
      if (const auto* job = std::get_if<Job>(&tasks[i])) add_leaf(*job, std::move(outcomes[i].leaf));
    }
    if (!has_essentials_) detail_work_ += work_ - before;
    pending_.clear();
    last_goal_.reset();
  }

  void add_leaf(const Job& job, Leaf own) {
    const Entry& origin = job.origin;
    const double work = own.run.work + leaf_bytes_;
    work_ += work;
    auto leaf = std::make_shared<const Leaf>(std::move(own));
    Entry entry{ranking_.bounds_gap(*leaf), leaf};
    if (origin.leaf) {
      mark_of(origin.bounds_gap).since += work;
      entry.depth = origin.depth + 1;
      entry.is_provisional = origin.is_provisional;
      entry.next_repartition = origin.next_repartition;
      entry.parent_gap = origin.bounds_gap.gap;
      entry.was_split = job.is_half;
      const bool is_same = entry.bounds_gap.goal == origin.bounds_gap.goal &&
                           entry.bounds_gap.is_essential == origin.bounds_gap.is_essential;
      entry.stalls = is_same && !entry.was_split && entry.bounds_gap.gap > stalled_share * entry.parent_gap
                         ? origin.stalls + 1
                         : 0;
    }
    push(std::move(entry));
  }

  Progress& mark_of(const BoundsGap& bounds_gap) { return marks_[bounds_gap.goal][bounds_gap.is_essential ? 1 : 0]; }

  /// Gaps only shrink as evidence comes in, so an entry is weighed anew only when it reaches the top.
  void expand(Entry entry) override {
    entry.bounds_gap = ranking_.bounds_gap(*entry.leaf);
    work_ += leaf_bytes_;
    if (entry.bounds_gap.gap == 0) return retire_(*entry.leaf);
    if (!queue().empty() && entry < queue().front()) return push(std::move(entry));
    has_essentials_ = has_essentials_ || entry.bounds_gap.is_essential;
    if (requests_for(entry)) return postpone(std::move(entry));
    if (!is_stuck(entry)) return improve(entry);
    ranking_.accept(entry.bounds_gap);
    mark_of(entry.bounds_gap) = {};
    push(std::move(entry));
  }

  bool is_stuck(const Entry& entry) {
    const BoundsGap& bounds_gap = entry.bounds_gap;
    const Leaf& leaf = *entry.leaf;
    const std::size_t patience =
        least_patience + patience_per_unknown * std::min(leaf.parameter_box.dimension(), most_patient_unknowns);
    if (bounds_gap.goal + 1 == ranking_.goals())
      return entry.depth > patience || (!inner_bounds_.failure.empty() && entry.depth > 2);
    if (leaf.parameter_box.dimension() == 0 && entry.stalls >= 2) return true;
    Progress& mark = mark_of(bounds_gap);
    if (last_goal_ == bounds_gap.goal) return false;
    if (bounds_gap.gap < progress_share * mark.gap) mark = {bounds_gap.gap, mark.work + mark.since, 0, entry.depth};
    const double fair =
        patience_in_work * mark.work + (bounds_gap.is_essential ? allowance_for_verdicts : allowance_for_details);
    return mark.since > fair || entry.depth > mark.depth + patience;
  }

  /// Whether there is a trajectory still to be simulated that may close the gap.
  bool requests_for(const Entry& entry) {
    const Leaf& leaf = *entry.leaf;
    const std::optional<BoundLocation>& location = entry.bounds_gap.location;
    if (!location && !entry.bounds_gap.is_essential) return false;
    Vector direction(leaf.parameter_box.dimension());
    for (std::size_t j = 0; location && j < std::min(direction.size(), BoundsTable::corner_bits); ++j) {
      const std::uint64_t bits = leaf.bounds_tables[location->bounds_request](location->slot, location->quantity)
                                     .corners[location->sign > 0 ? 1 : 0];
      direction[j] = (bits >> j & 1U) != 0 ? 1 : -1;
    }
    const auto unknowns = leaf.parameter_box.furthest(direction);
    if (!unknowns) return false;
    const auto push = ranking_.needs_pushing(leaf.parameter_box) ? location : std::nullopt;
    Key key{leaf.parameter_box.start, leaf.parameter_box.segments, *unknowns, {}};
    if (push)
      std::get<3>(key) = {push->bounds_request, push->quantity,
                          gradient_windows * (push->slot + 1) / leaf.bounds_tables[push->bounds_request].slots(),
                          push->sign > 0 ? 1U : 0U};
    if (tried_.insert(key).second) {
      pending_.insert(key);
      add_task(SimulationRequest{{leaf.parameter_box.start, *unknowns, leaf.parameter_box.segments}, entry.leaf, push});
    }
    return pending_.contains(key);
  }

  std::vector<Simulation> grant(const SimulationRequest& request) const {
    if (!request.push) return {simulator_.simulate(request.scenario)};
    const BoundLocation& location = *request.push;
    const BoundsRequest& bounds_request = bounds_check_.bounds_requests()[location.bounds_request];
    const Quantity& quantity = bounds_request.quantities[location.quantity];
    std::vector<Simulation> simulations;
    const auto push_along = [&](std::size_t output, double sign) {
      Scenario scenario = request.scenario;
      const Model& model = partitioned_.setting().model();
      for (int round = 0; round < (model.selectors.empty() && model.laws.empty() ? 1 : gradient_rounds); ++round) {
        scenario = simulator_.pushed(scenario, request.leaf->parameter_box,
                                     request.leaf->effort.tiles > 0 ? 0 : BoundsTable::corner_bits, output, sign,
                                     bounds_request.end_of(location.slot));
        simulations.push_back(simulator_.simulate(scenario));
      }
    };
    const std::function<void(const Condition&)> push_into = [&](const Condition& condition) {
      if (condition.kind == Condition::Kind::atom && simulations.size() < most_simulations_per_gradient)
        push_along(condition.output, -location.sign);
      for (const Condition& part : condition.parts) push_into(part);
    };
    if (quantity.condition != nullptr) push_into(*quantity.condition);
    if (quantity.condition == nullptr && quantity.output_function.count > 0)
      push_along(quantity.output_function.first, location.sign);
    return simulations;
  }

  /// Repartitioning is tried now and then on each branch, and kept if it helps.
  bool changes_method(const Entry& entry, bool helped) {
    const Leaf& leaf = *entry.leaf;
    Entry origin = entry;
    if (entry.is_provisional) {
      const bool has_mended = entry.parent_gap >= BoundsGap::uncovered && leaf.run.trouble.empty();
      origin.is_provisional = false;
      origin.next_repartition = entry.depth + halvings_per_repartition;
      if (helped || has_mended) {
        improve(origin);
      } else {
        split(origin, partitioned_.first_effort(accuracy_));
      }
      return true;
    }
    if (leaf.effort.tiles > 0 || entry.depth < entry.next_repartition || !partitioned_.can_repartition()) return false;
    const bool is_far_off = entry.depth >= 2 && !helped && entry.bounds_gap.gap > gap_for_repartition;
    if (!is_far_off &&
        (entry.depth != entry.next_repartition || !partitioned_.needs_repartition(leaf.parameter_box, leaf.effort)))
      return false;
    origin.is_provisional = true;
    add_job({leaf.parameter_box, partitioned_.repartition_effort(accuracy_), std::move(origin)});
    return true;
  }

  /// Whichever of splitting and more effort did not help is not repeated at once.
  void improve(const Entry& entry) {
    const Leaf& leaf = *entry.leaf;
    const bool helped = entry.bounds_gap.gap < (!entry.was_split                      ? gain_by_effort
                                                : partitioned_.setting().has_inputs() ? gain_by_halving_with_inputs
                                                                                      : gain_by_halving) *
                                                   entry.parent_gap;
    const bool is_about_shares = !entry.bounds_gap.location && !entry.bounds_gap.is_essential;
    const bool is_strained = leaf.effort.error < finest_effort * accuracy_;
    if (!is_about_shares && changes_method(entry, helped)) return;
    const bool prefers_effort =
        entry.depth == 0 ? partitioned_.setting().has_inputs() && partitioned_.setting().slopes.empty()
                         : helped != entry.was_split && (entry.depth % halvings_per_effort == 0 ||
                                                         partitioned_.setting().has_inputs() || !entry.was_split);

    const bool is_wide = leaf.run.error > width_dominates * leaf.effort.error && !partitioned_.setting().has_inputs();
    const bool gains_by_halves = leaf.effort.tiles == 0 || leaf.run.split_scores.total() > 0;
    if (!gains_by_halves && !is_about_shares && !is_strained)
      return add_job({leaf.parameter_box, doubled(leaf.effort), entry});
    if (leaf.effort.tiles > 0 && leaf.run.split_scores.total() > 100 * leaf.effort.error * leaf.effort.error)
      return split(entry, leaf.effort);
    if (prefers_effort && !is_wide && !is_strained && !is_about_shares)
      return add_job({leaf.parameter_box, doubled(leaf.effort), entry});
    split(entry, leaf.effort);
  }

  void split(const Entry& entry, const AccuracySettings& effort) {
    const Leaf& leaf = *entry.leaf;
    if (leaf.parameter_box.dimension() == 0) return add_job({leaf.parameter_box, doubled(effort), entry});
    const SplitScores& split_scores = leaf.run.split_scores;
    const bool is_blind = (!entry.bounds_gap.location && !entry.bounds_gap.is_essential) || split_scores.total() == 0;
    const std::size_t axis = is_blind ? leaf.parameter_box.longest_axis() : split_scores.worst();
    // Slanting doubles the range that is to be split, so it only pays where many splits are still to come.
    const auto direction = !is_blind && entry.depth >= 2 && entry.bounds_gap.gap > gap_for_slanting
                               ? split_scores.combination()
                               : std::nullopt;
    for (ParameterBox& half :
         (direction ? leaf.parameter_box.slanted(axis, *direction) : leaf.parameter_box).halves(axis))
      add_job({std::move(half), effort, entry, true});
  }

  using Key = std::tuple<std::size_t, Segments, Vector, std::array<std::size_t, 4>>;

  const RobustProblem& problem_;
  const PartitionedProblem& partitioned_;
  const BoundsCheck& bounds_check_;
  const Simulator& simulator_;
  InnerBounds& inner_bounds_;
  double accuracy_;
  double most_work_;
  const std::function<void(const Leaf&)>& retire_;
  GapRanking ranking_;
  std::vector<std::array<Progress, 2>> marks_;
  double leaf_bytes_ = 0;
  double work_ = 0;
  double detail_work_ = 0;
  bool has_essentials_ = true;            ///< among the jobs and requests
  std::optional<std::size_t> last_goal_;  ///< of the job that was added to this batch last
  std::set<Key> tried_;
  std::set<Key> pending_;
};

}  // namespace

void refine(const RobustProblem& problem, const PartitionedProblem& partitioned, const BoundsCheck& bounds_check,
            const Simulator& simulator, InnerBounds& inner_bounds, double accuracy, double effort,
            const std::function<void(const Leaf&)>& retire) {
  Refiner(problem, partitioned, bounds_check, simulator, inner_bounds, accuracy, effort, retire).run();
}

}  // namespace setspice::analysis
