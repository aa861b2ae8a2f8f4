#include "analysis/reach/dense/refinement.hpp"

#include <set>
#include <variant>

#include "analysis/reach/dense/cargo.hpp"
#include "analysis/runtime/cluster.hpp"
#include "analysis/search/branch_and_bound.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t batch = 8;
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
constexpr double gap_for_relay = 3;
constexpr double gap_for_slanting = 10;
/// One gradient is taken for each of this many parts of the run, and leads to at most so many simulations.
constexpr std::size_t gradient_windows = 32;
constexpr std::size_t most_simulations_per_gradient = 12;

struct Entry {
  Shortfall shortfall;
  std::shared_ptr<const Leaf> leaf;
  std::size_t depth = 0;
  double parent_gap = infinity;
  bool was_split = false;
  bool is_on_trial = false;    ///< it is the first on its branch with a relay
  std::size_t next_relay = 0;  ///< the depth from which one may be tried
  std::size_t stalls = 0;      ///< how often in a row more effort gained next to nothing

  /// A parcel that fails is followed down first, so that one which cannot be mended is soon known.
  auto rank() const {
    const bool fails = !shortfall.spot && shortfall.is_essential;
    return std::tuple(shortfall.is_essential, fails ? depth + 1 : 0, shortfall.gap);
  }
  bool operator<(const Entry& other) const { return rank() < other.rank(); }
};

struct Job {
  Parcel parcel;
  Effort effort;
  Entry origin;
  bool is_half = false;
};
struct Wish {
  Scenario scenario;
  std::shared_ptr<const Leaf> leaf;
  std::optional<Spot> push;
};
using Task = std::variant<Job, Wish>;

struct Outcome {
  Leaf leaf;
  std::vector<Trial> trials;

  void carry(Wire& wire) { wire(leaf, trials); }
};

class Refiner final : BranchAndBound<Entry, Task, Outcome> {
 public:
  Refiner(const RobustProblem& problem, const Ground& ground, const Audit& audit, const Prober& prober,
          Evidence& evidence, double accuracy, const std::function<void(const Leaf&)>& retire)
      : BranchAndBound(batch),
        problem_(problem),
        ground_(ground),
        audit_(audit),
        prober_(prober),
        evidence_(evidence),
        accuracy_(accuracy),
        retire_(retire),
        assessor_(problem, ground, audit, evidence, accuracy),
        marks_(assessor_.goals()) {
    for (const Sheet& sheet : audit.sheets())
      leaf_bytes_ += static_cast<double>(sheet.slots() * sheet.quantities.size() * sizeof(Ledger::Entry));
    ground.budget().require(4 * batch * leaf_bytes_, "the bounds");
  }

  void run() {
    for (const Parcel& root : ground_.roots()) add_job({root, ground_.first_effort(accuracy_)});
    search(ground_.budget());
    for (const Entry& entry : queue()) retire_(*entry.leaf);
  }

 private:
  /// The last time that a goal came clearly nearer.
  struct Mark {
    double gap = infinity;
    double work = 0;
    double since = 0;  ///< the work on it from then on
    std::size_t depth = 0;
  };

  void add_job(Job job) {
    last_goal_ = job.origin.shortfall.goal;
    add_task(std::move(job));
  }

  bool goes_on() override {
    has_essentials_ = false;
    ground_.budget().report("tightening the bounds", std::min(1.0, work_ / most_work));
    if (detail_work_ > work_for_details * std::max(1.0, 0.01 / accuracy_)) assessor_.keep_to_essentials();
    return work_ <= most_work && static_cast<double>(queue().size()) * leaf_bytes_ <= most_bytes;
  }

  Outcome evaluate(const Task& task) const override {
    const auto* job = std::get_if<Job>(&task);
    if (job == nullptr) return {{}, grant(std::get<Wish>(task))};
    return {audit_.enclose(job->parcel, job->effort, job->origin.leaf.get())};
  }

  void describe(Wire& wire, const Task& task) const override {
    if (const auto* job = std::get_if<Job>(&task)) wire.write(job->parcel, job->effort);
    if (const auto* wish = std::get_if<Wish>(&task)) wire.write(wish->scenario, wish->push);
  }

  /// The simulations come first, since the leaves are weighed against them.
  void absorb(std::vector<Task> tasks, std::vector<Outcome> outcomes) override {
    const double before = work_;
    for (const Outcome& outcome : outcomes) {
      for (const Trial& trial : outcome.trials) {
        evidence_.take(trial, problem_);
        work_ += trial.work * static_cast<double>(outcome.trials.size() > 1 ? 2 : 1);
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
    Entry entry{assessor_.shortfall(*leaf), leaf};
    if (origin.leaf) {
      mark_of(origin.shortfall).since += work;
      entry.depth = origin.depth + 1;
      entry.is_on_trial = origin.is_on_trial;
      entry.next_relay = origin.next_relay;
      entry.parent_gap = origin.shortfall.gap;
      entry.was_split = job.is_half;
      const bool is_same = entry.shortfall.goal == origin.shortfall.goal &&
                           entry.shortfall.is_essential == origin.shortfall.is_essential;
      entry.stalls =
          is_same && !entry.was_split && entry.shortfall.gap > stalled_share * entry.parent_gap ? origin.stalls + 1 : 0;
    }
    push(std::move(entry));
  }

  Mark& mark_of(const Shortfall& shortfall) { return marks_[shortfall.goal][shortfall.is_essential ? 1 : 0]; }

  /// Gaps only shrink as evidence comes in, so an entry is weighed anew only when it reaches the top.
  void expand(Entry entry) override {
    entry.shortfall = assessor_.shortfall(*entry.leaf);
    work_ += leaf_bytes_;
    if (entry.shortfall.gap == 0) return retire_(*entry.leaf);
    if (!queue().empty() && entry < queue().front()) return push(std::move(entry));
    has_essentials_ = has_essentials_ || entry.shortfall.is_essential;
    if (wishes_for(entry)) return postpone(std::move(entry));
    if (!is_stuck(entry)) return improve(entry);
    assessor_.accept(entry.shortfall);
    mark_of(entry.shortfall) = {};
    push(std::move(entry));
  }

  bool is_stuck(const Entry& entry) {
    const Shortfall& shortfall = entry.shortfall;
    const Leaf& leaf = *entry.leaf;
    const std::size_t patience =
        least_patience + patience_per_unknown * std::min(leaf.parcel.dimension(), most_patient_unknowns);
    if (shortfall.goal + 1 == assessor_.goals())
      return entry.depth > patience || (!evidence_.failure.empty() && entry.depth > 2);
    if (leaf.parcel.dimension() == 0 && entry.stalls >= 2) return true;
    Mark& mark = mark_of(shortfall);
    if (last_goal_ == shortfall.goal) return false;
    if (shortfall.gap < progress_share * mark.gap) mark = {shortfall.gap, mark.work + mark.since, 0, entry.depth};
    const double fair =
        patience_in_work * mark.work + (shortfall.is_essential ? allowance_for_verdicts : allowance_for_details);
    return mark.since > fair || entry.depth > mark.depth + patience;
  }

  /// Whether there is a trajectory still to be simulated that may close the gap.
  bool wishes_for(const Entry& entry) {
    const Leaf& leaf = *entry.leaf;
    const std::optional<Spot>& spot = entry.shortfall.spot;
    if (!spot && !entry.shortfall.is_essential) return false;
    Vector direction(leaf.parcel.dimension());
    for (std::size_t j = 0; spot && j < std::min(direction.size(), Ledger::corner_bits); ++j) {
      const std::uint32_t bits = leaf.ledgers[spot->sheet](spot->slot, spot->quantity).corners[spot->sign > 0 ? 1 : 0];
      direction[j] = (bits >> j & 1U) != 0 ? 1 : -1;
    }
    const auto unknowns = leaf.parcel.furthest(direction);
    if (!unknowns) return false;
    const auto push = assessor_.needs_pushing(leaf.parcel) ? spot : std::nullopt;
    Key key{leaf.parcel.start, leaf.parcel.segments, *unknowns, {}};
    if (push)
      std::get<3>(key) = {push->sheet, push->quantity,
                          gradient_windows * (push->slot + 1) / leaf.ledgers[push->sheet].slots(),
                          push->sign > 0 ? 1U : 0U};
    if (tried_.insert(key).second) {
      pending_.insert(key);
      add_task(Wish{{leaf.parcel.start, *unknowns, leaf.parcel.segments}, entry.leaf, push});
    }
    return pending_.contains(key);
  }

  std::vector<Trial> grant(const Wish& wish) const {
    if (!wish.push) return {prober_.simulate(wish.scenario)};
    const Spot& spot = *wish.push;
    const Sheet& sheet = audit_.sheets()[spot.sheet];
    const Quantity& quantity = sheet.quantities[spot.quantity];
    std::vector<Trial> trials;
    const auto push_along = [&](std::size_t output, double sign) {
      Scenario scenario = wish.scenario;
      const Model& model = ground_.setting().model();
      for (int round = 0; round < (model.selectors.empty() && model.laws.empty() ? 1 : 3); ++round) {
        scenario = prober_.pushed(scenario, wish.leaf->parcel, wish.leaf->effort.tiles > 0 ? 0 : Ledger::corner_bits,
                                  output, sign, sheet.end_of(spot.slot));
        trials.push_back(prober_.simulate(scenario));
      }
    };
    const std::function<void(const Condition&)> push_into = [&](const Condition& condition) {
      if (condition.kind == Condition::Kind::atom && trials.size() < most_simulations_per_gradient)
        push_along(condition.output, -spot.sign);
      for (const Condition& part : condition.parts) push_into(part);
    };
    if (quantity.condition != nullptr) push_into(*quantity.condition);
    if (quantity.condition == nullptr && quantity.gauge.count > 0) push_along(quantity.gauge.first, spot.sign);
    return trials;
  }

  /// A relay is tried now and then on each branch, and kept if it helps.
  bool changes_method(const Entry& entry, bool helped) {
    const Leaf& leaf = *entry.leaf;
    Entry origin = entry;
    if (entry.is_on_trial) {
      const bool has_mended = entry.parent_gap >= Shortfall::uncovered && leaf.run.trouble.empty();
      origin.is_on_trial = false;
      origin.next_relay = entry.depth + 3;
      if (helped || has_mended) {
        improve(origin);
      } else {
        split(origin, ground_.first_effort(accuracy_));
      }
      return true;
    }
    if (leaf.effort.tiles > 0 || entry.depth < entry.next_relay || !ground_.can_relay()) return false;
    const bool is_far_off = entry.depth >= 2 && !helped && entry.shortfall.gap > gap_for_relay;
    if (!is_far_off && (entry.depth != entry.next_relay || !ground_.calls_for_relay(leaf.parcel, leaf.effort)))
      return false;
    origin.is_on_trial = true;
    add_job({leaf.parcel, ground_.relay_effort(accuracy_), std::move(origin)});
    return true;
  }

  /// Whichever of splitting and more effort did not help is not repeated at once.
  void improve(const Entry& entry) {
    const Leaf& leaf = *entry.leaf;
    const bool helped = entry.shortfall.gap < (!entry.was_split                 ? gain_by_effort
                                               : ground_.setting().has_inputs() ? gain_by_halving_with_inputs
                                                                                : gain_by_halving) *
                                                  entry.parent_gap;
    const bool is_about_shares = !entry.shortfall.spot && !entry.shortfall.is_essential;
    const bool is_strained = leaf.effort.error < finest_effort * accuracy_;
    if (!is_about_shares && changes_method(entry, helped)) return;
    const bool prefers_effort =
        entry.depth == 0
            ? ground_.setting().has_inputs() && ground_.setting().slopes.empty()
            : helped != entry.was_split && (entry.depth % 4 == 0 || ground_.setting().has_inputs() || !entry.was_split);

    const bool is_wide = leaf.run.error > width_dominates * leaf.effort.error && !ground_.setting().has_inputs();
    const bool gains_by_halves = leaf.effort.tiles == 0 || leaf.run.blame.total() > 0;
    if (!gains_by_halves && !is_about_shares && !is_strained)
      return add_job({leaf.parcel, doubled(leaf.effort), entry});
    if (leaf.effort.tiles > 0 && leaf.run.blame.total() > 100 * leaf.effort.error * leaf.effort.error)
      return split(entry, leaf.effort);
    if (prefers_effort && !is_wide && !is_strained && !is_about_shares)
      return add_job({leaf.parcel, doubled(leaf.effort), entry});
    split(entry, leaf.effort);
  }

  void split(const Entry& entry, const Effort& effort) {
    const Leaf& leaf = *entry.leaf;
    if (leaf.parcel.dimension() == 0) return add_job({leaf.parcel, doubled(effort), entry});
    const Blame& blame = leaf.run.blame;
    const bool is_blind = (!entry.shortfall.spot && !entry.shortfall.is_essential) || blame.total() == 0;
    const std::size_t axis = is_blind ? leaf.parcel.longest_axis() : blame.worst();
    // Slanting doubles the range that is to be split, so it only pays where many splits are still to come.
    const auto direction =
        !is_blind && entry.depth >= 2 && entry.shortfall.gap > gap_for_slanting ? blame.combination() : std::nullopt;
    for (Parcel& half : (direction ? leaf.parcel.slanted(axis, *direction) : leaf.parcel).halves(axis))
      add_job({std::move(half), effort, entry, true});
  }

  using Key = std::tuple<std::size_t, Segments, Vector, std::array<std::size_t, 4>>;

  const RobustProblem& problem_;
  const Ground& ground_;
  const Audit& audit_;
  const Prober& prober_;
  Evidence& evidence_;
  double accuracy_;
  const std::function<void(const Leaf&)>& retire_;
  Assessor assessor_;
  std::vector<std::array<Mark, 2>> marks_;
  double leaf_bytes_ = 0;
  double work_ = 0;
  double detail_work_ = 0;
  bool has_essentials_ = true;            ///< among the jobs and wishes
  std::optional<std::size_t> last_goal_;  ///< of the job that was added to this batch last
  std::set<Key> tried_;
  std::set<Key> pending_;
};

}  // namespace

void refine(const RobustProblem& problem, const Ground& ground, const Audit& audit, const Prober& prober,
            Evidence& evidence, double accuracy, const std::function<void(const Leaf&)>& retire) {
  Refiner(problem, ground, audit, prober, evidence, accuracy, retire).run();
}

}  // namespace setspice::analysis
