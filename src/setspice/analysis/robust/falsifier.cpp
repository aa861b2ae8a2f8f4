#include "setspice/analysis/robust/falsifier.hpp"

#include <algorithm>

#include "setspice/analysis/parallel.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

class Climb {
 public:
  Climb(const SampledSetting& setting, const Condition& condition, Window window, double sign, const Budget& budget)
      : setting_(setting),
        condition_(condition),
        window_(window),
        sign_(sign),
        budget_(budget),
        left_(2 * setting.replayer.affordable()) {}

  const Attempt& best() const { return best_; }

  /// True if one is better than the best so far.
  bool offer(std::vector<Scenario> scenarios) {
    if (has_best_) scenarios.resize(budget_.is_spent() ? 0 : std::min(scenarios.size(), left_));
    left_ -= std::min(left_, scenarios.size());
    std::vector<Visit> visits(scenarios.size());
    for_each_index(scenarios.size(), [&](std::size_t i, std::size_t /*thread*/) {
      visits[i] = setting_.replayer.visit(scenarios[i], condition_, window_);
    });
    bool improved = false;
    for (std::size_t i = 0; i < scenarios.size(); ++i) {
      if (has_best_ && !(score(visits[i]) > score(best_.visit))) continue;
      best_ = {std::move(scenarios[i]), visits[i]};
      improved = has_best_ = true;
    }
    return improved;
  }

  void follow_gradient() {
    const SampledSystem& system = setting_.sampled;
    Stepper stepper(system);
    for (int round = 0; round < 8 && std::isfinite(best_.visit.depth); ++round) {
      const auto nearest = static_cast<std::size_t>(best_.visit.time / system.schedule().step());
      const auto end = static_cast<std::size_t>(
          std::min(window_.to / system.schedule().step(), static_cast<double>(system.steps())));
      stepper.run(setting_.origins.starts, best_.scenario, std::max(end, nearest));
      std::vector<Scenario> pushed;
      for (const std::size_t step : {nearest, std::min(nearest + 1, end), end}) {
        Scenario next = stepper.pushed(setting_.origins.starts, best_.scenario, best_.visit.output, -sign_, step);
        if (!is_allowed(next)) next.unknowns = best_.scenario.unknowns;
        if (std::ranges::count(pushed, next) == 0) pushed.push_back(std::move(next));
      }
      if (!offer(std::move(pushed))) return;
    }
  }

  void move_unknowns() {
    for (double stride = 0.5; stride > 1e-4 && left_ > 0 && !budget_.is_spent();) {
      std::vector<Scenario> neighbours;
      for (std::size_t j = 0; j < 2 * best_.scenario.unknowns.size() && neighbours.size() < left_; ++j) {
        Scenario next = best_.scenario;
        double& unknown = next.unknowns[j / 2];
        unknown = std::clamp(unknown + (j % 2 == 0 ? stride : -stride), -1.0, 1.0);
        if (next.unknowns != best_.scenario.unknowns && is_allowed(next)) neighbours.push_back(std::move(next));
      }
      if (!offer(std::move(neighbours))) stride /= 3;
    }
  }

 private:
  /// A trajectory that may meet the condition unseen does not show that it stays out.
  double score(const Visit& visit) const {
    return sign_ < 0 && visit.may_meet ? std::min(-visit.depth, 0.0) : sign_ * visit.depth;
  }

  bool is_allowed(const Scenario& scenario) const {
    return std::ranges::any_of(setting_.origins.roots, [&](const Root& root) {
      return root.start == scenario.start && root.segments == scenario.segments &&
             root.cuts.contains(scenario.unknowns, 1e-12);
    });
  }

  const SampledSetting& setting_;
  const Condition& condition_;
  Window window_;
  double sign_;
  const Budget& budget_;
  std::size_t left_;
  Attempt best_;
  bool has_best_ = false;
};

}  // namespace

Attempt falsify(const SampledSetting& setting, std::vector<Scenario> seeds, const Condition& condition, Window window,
                double sign, const Budget& budget) {
  const std::size_t affordable = setting.replayer.affordable();
  for (Scenario& probe : probe_scenarios(setting.sampled, setting.origins, affordable / 4 + 1))
    seeds.push_back(std::move(probe));
  seeds.resize(std::min(seeds.size(), affordable));
  Climb climb(setting, condition, window, sign, budget);
  climb.offer(std::move(seeds));
  // The seeds of a discrete model are its own worst cases already.
  if (setting.sampled.model().is_discrete && (sign > 0 ? climb.best().visit.meets : !climb.best().visit.may_meet))
    return climb.best();
  climb.follow_gradient();
  climb.move_unknowns();
  return climb.best();
}

}  // namespace setspice::analysis
