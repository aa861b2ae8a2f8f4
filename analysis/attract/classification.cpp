#include "analysis/attract/classification.hpp"

#include <set>

#include "analysis/reach/dense/bounds_table.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

std::vector<BoundsRequest> bounds_requests_for(const PartitionedProblem& partitioned) {
  constexpr std::size_t dense_slots = 400;
  std::vector<BoundsRequest> bounds_requests(2, BoundsRequest{{0}});
  const Condition& infeasible = partitioned.problem().infeasible;
  if (infeasible.is_nothing()) return bounds_requests;
  const std::size_t count = partitioned.is_dense() ? dense_slots : partitioned.problem().steps;
  for (std::size_t k = 1; k <= count; ++k)
    bounds_requests[1].times.push_back(partitioned.stop() * static_cast<double>(k) / static_cast<double>(count));
  bounds_requests[1].quantities.push_back({.condition = &infeasible});
  return bounds_requests;
}

class Watcher : public Observer {
 public:
  Watcher(const PartitionedProblem& partitioned, const std::vector<InvariantFamily>& invariant_families, double stop,
          double first_look)
      : problem_(partitioned.problem()),
        invariant_families_(invariant_families),
        stop_(stop),
        first_look_(first_look),
        bounds_requests_(bounds_requests_for(partitioned)),
        recorder_(bounds_requests_, problem_.infeasible, 0, 1),
        is_passed_(bounds_requests_[1].slots()),
        outputs_(problem_.banded - problem_.signals, Interval::none()) {}

  /// Only steps that come near the limit are recorded.
  void see(const TaylorModel& time, const ModeView& view) override {
    for (std::size_t i = 0; i < outputs_.size(); ++i)
      outputs_[i].include(view.range(combination(view.mode().outputs.row(problem_.signals + i), view.point.values)));
    if (problem_.infeasible.is_nothing()) return;
    work_ += 2000;
    if (depth_in(problem_.infeasible, view).high >= 0) return recorder_.see(time, view);
    const auto [first, end] = bounds_requests_[1].slots_in(time.range());
    for (std::size_t slot = first; slot < end; ++slot) is_passed_[slot] = true;
  }

  bool absorbs(const TaylorModel& time, const ModeView& view) override {
    if (invariant_sets_.size() + (has_lost_ ? 1 : 0) > 1)
      return true;  // the parameter box has no single classification
    if (recorder_.absorbs(time, view)) return has_lost_ = true;
    for (std::size_t e = 0; e < invariant_families_.size(); ++e) {
      work_ += 1000;
      if (time.range().low < first_look_ * (1 - 1e-12) || !invariant_families_[e].is_due(time.range()) ||
          !invariant_families_[e].may_hold(view))
        continue;
      may_arrive_ = true;
      work_ += 3000;
      if (!invariant_families_[e].holds(view)) continue;
      invariant_sets_.insert(e);
      return true;
    }
    const auto is_near = [&](const InvariantFamily& invariant_family) {
      return invariant_family.has(view.mode().segments);
    };
    if (time.range().low < stop_ * (1 - 1e-12) || std::ranges::any_of(invariant_families_, is_near)) return false;
    return has_strayed_ = true;
  }

  double work() const override { return work_ + recorder_.work(); }

  Classification conclude(Flowpipe run) {
    const BoundsTable limit = std::move(recorder_.finish(run.covered)[1]);
    const bool is_followed = run.covered == infinity;
    const bool is_over = is_followed && !run.outlasts && !has_strayed_;
    Classification classification{.may_break_limit = has_lost_, .outputs = std::move(outputs_), .run = std::move(run)};
    bool all_break = is_over && has_lost_;
    for (std::size_t slot = 0; slot < limit.slots(); ++slot) {
      const Interval depth = limit(slot, 0).range;
      classification.may_break_limit = classification.may_break_limit || depth.high >= 0;
      all_break = all_break || (!is_passed_[slot] && !depth.is_empty() && depth.low > 0 &&
                                (!has_strayed_ || bounds_requests_[1].end_of(slot) < stop_ * (1 - 1e-9)));
    }
    if (invariant_sets_.size() > 1) classification.may_break_limit = !problem_.infeasible.is_nothing();
    if (all_break && invariant_sets_.empty()) {
      classification.kind = Classification::Kind::infeasible;
    } else if (is_over && invariant_sets_.size() == 1 && !classification.may_break_limit) {
      classification.kind = Classification::Kind::attracted;
      classification.attractor = *invariant_sets_.begin();
    } else if (is_followed && !may_arrive_ && !classification.may_break_limit) {
      classification.kind = Classification::Kind::unclassified;
    }
    return classification;
  }

 private:
  const ReachProblem& problem_;
  const std::vector<InvariantFamily>& invariant_families_;
  double stop_;
  double first_look_;
  std::vector<BoundsRequest> bounds_requests_;
  Recorder recorder_;
  std::vector<bool> is_passed_;  ///< for each slot: some trajectories were within the limits, and were not recorded
  std::vector<Interval> outputs_;
  std::set<std::size_t> invariant_sets_;
  bool has_lost_ = false;
  bool has_strayed_ = false;
  bool may_arrive_ = false;
  double work_ = 0;
};

}  // namespace

Classification classification_of(const PartitionedProblem& partitioned,
                                 const std::vector<InvariantFamily>& invariant_families, double stop, double first_look,
                                 const ParameterBox& parameter_box, const AccuracySettings& effort) {
  Watcher watcher(partitioned, invariant_families, stop, first_look);
  return watcher.conclude(partitioned.follow(parameter_box, effort, watcher));
}

}  // namespace setspice::analysis
