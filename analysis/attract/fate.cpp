#include "analysis/attract/fate.hpp"

#include <set>

#include "analysis/reach/dense/ledger.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

std::vector<Sheet> sheets_for(const Ground& ground) {
  constexpr std::size_t dense_slots = 400;
  std::vector<Sheet> sheets(2, Sheet{{0}});
  const Condition& infeasible = ground.problem().infeasible;
  if (infeasible.is_nothing()) return sheets;
  const std::size_t count = ground.is_dense() ? dense_slots : ground.problem().steps;
  for (std::size_t k = 1; k <= count; ++k)
    sheets[1].times.push_back(ground.stop() * static_cast<double>(k) / static_cast<double>(count));
  sheets[1].quantities.push_back({.condition = &infeasible});
  return sheets;
}

class Watcher : public Observer {
 public:
  Watcher(const Ground& ground, const std::vector<Harbour>& harbours, double stop)
      : problem_(ground.problem()),
        harbours_(harbours),
        stop_(stop),
        sheets_(sheets_for(ground)),
        recorder_(sheets_, problem_.infeasible, 0, 1),
        is_passed_(sheets_[1].slots()),
        outputs_(problem_.banded - problem_.signals, Interval::none()) {}

  /// Only steps that come near the limit are recorded.
  void see(const Jet& time, const View& view) override {
    for (std::size_t i = 0; i < outputs_.size(); ++i)
      outputs_[i].include(view.range(combination(view.mode().outputs.row(problem_.signals + i), view.point.values)));
    if (problem_.infeasible.is_nothing()) return;
    work_ += 2000;
    if (depth_in(problem_.infeasible, view).high >= 0) return recorder_.see(time, view);
    const auto [first, end] = sheets_[1].slots_in(time.range());
    for (std::size_t slot = first; slot < end; ++slot) is_passed_[slot] = true;
  }

  bool absorbs(const Jet& time, const View& view) override {
    if (havens_.size() + (has_lost_ ? 1 : 0) > 1) return true;  // the parcel has no single fate
    if (recorder_.absorbs(time, view)) return has_lost_ = true;
    for (std::size_t e = 0; e < harbours_.size(); ++e) {
      work_ += 1000;
      if (!harbours_[e].may_hold(view)) continue;
      may_arrive_ = true;
      work_ += 3000;
      if (!harbours_[e].holds(view)) continue;
      havens_.insert(e);
      return true;
    }
    const auto is_near = [&](const Harbour& harbour) { return harbour.has(view.mode().segments); };
    if (time.range().low < stop_ * (1 - 1e-12) || std::ranges::any_of(harbours_, is_near)) return false;
    return has_strayed_ = true;
  }

  double work() const override { return work_ + recorder_.work(); }

  Fate conclude(Flowpipe run) {
    const Ledger limit = std::move(recorder_.finish(run.covered)[1]);
    const bool is_followed = run.covered == infinity;
    const bool is_over = is_followed && !run.outlasts && !has_strayed_;
    Fate fate{.may_break_limit = has_lost_, .outputs = std::move(outputs_), .run = std::move(run)};
    bool all_break = is_over && has_lost_;
    for (std::size_t slot = 0; slot < limit.slots(); ++slot) {
      const Interval depth = limit(slot, 0).range;
      fate.may_break_limit = fate.may_break_limit || depth.high >= 0;
      all_break = all_break || (!is_passed_[slot] && !depth.is_empty() && depth.low > 0 &&
                                (!has_strayed_ || sheets_[1].end_of(slot) < stop_ * (1 - 1e-9)));
    }
    if (havens_.size() > 1) fate.may_break_limit = !problem_.infeasible.is_nothing();
    if (all_break && havens_.empty()) {
      fate.kind = Fate::Kind::infeasible;
    } else if (is_over && havens_.size() == 1 && !fate.may_break_limit) {
      fate.kind = Fate::Kind::attracted;
      fate.equilibrium = *havens_.begin();
    } else if (is_followed && !may_arrive_ && !fate.may_break_limit) {
      fate.kind = Fate::Kind::unclassified;
    }
    return fate;
  }

 private:
  const SampledProblem& problem_;
  const std::vector<Harbour>& harbours_;
  double stop_;
  std::vector<Sheet> sheets_;
  Recorder recorder_;
  std::vector<bool> is_passed_;  ///< for each slot: some trajectories were within the limits, and were not recorded
  std::vector<Interval> outputs_;
  std::set<std::size_t> havens_;
  bool has_lost_ = false;
  bool has_strayed_ = false;
  bool may_arrive_ = false;
  double work_ = 0;
};

}  // namespace

Fate fate_of(const Ground& ground, const std::vector<Harbour>& harbours, double stop, const Parcel& parcel,
             const Effort& effort) {
  Watcher watcher(ground, harbours, stop);
  return watcher.conclude(ground.follow(parcel, effort, watcher));
}

}  // namespace setspice::analysis
