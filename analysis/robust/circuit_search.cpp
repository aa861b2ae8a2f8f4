#include "analysis/robust/circuit_search.hpp"

#include <algorithm>

#include "analysis/runtime/parallel.hpp"
#include "analysis/search/falsifier.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The share of the affordable replays that goes to random seeds is one in this many.
constexpr std::size_t random_share = 4;
constexpr FalsifierOptions search_options{.gradient_rounds = 8, .first_step = 0.5, .last_step = 1e-4};

}  // namespace

FalsifierResult search_circuit(const SampledSetting& setting, std::vector<Scenario> seeds, const Condition& condition,
                               Window window, double sign, const Budget& budget) {
  const SampledSystem& system = setting.sampled;
  const std::size_t affordable = setting.replayer.affordable();
  std::size_t left = 2 * affordable;
  std::optional<FalsifierResult> best;
  // A trajectory that may meet the condition unseen does not show that it stays out.
  const auto score = [sign](const ClosestApproach& visit) {
    return sign < 0 && visit.may_meet ? std::min(-visit.depth, 0.0) : sign * visit.depth;
  };
  const auto simulate = [&](std::vector<Scenario> scenarios) {
    if (best) scenarios.resize(budget.is_spent() ? 0 : std::min(scenarios.size(), left));
    left -= std::min(left, scenarios.size());
    std::vector<ClosestApproach> visits(scenarios.size());
    for_each_index(scenarios.size(), [&](std::size_t i, std::size_t /*thread*/) {
      visits[i] = setting.replayer.visit(scenarios[i], condition, window);
    });
    for (std::size_t i = 0; i < scenarios.size(); ++i) {
      if (!best || score(visits[i]) > score(best->visit)) best = {std::move(scenarios[i]), visits[i]};
    }
    return left > 0 && !budget.is_spent();
  };
  SampledSimulator stepper(system);
  const auto along_gradient = [&](const Scenario& from) {
    std::vector<Scenario> pushed;
    if (!std::isfinite(best->visit.depth)) return pushed;
    const auto nearest = static_cast<std::size_t>(best->visit.time / system.schedule().step());
    const auto end =
        static_cast<std::size_t>(std::min(window.to / system.schedule().step(), static_cast<double>(system.steps())));
    stepper.run(setting.origins.starts, from, std::max(end, nearest));
    for (const std::size_t step : {nearest, std::min(nearest + 1, end), end})
      pushed.push_back(stepper.pushed(setting.origins.starts, from, best->visit.output, -sign, step));
    return pushed;
  };

  for (Scenario& probe : probe_scenarios(system, setting.origins, affordable / random_share + 1))
    seeds.push_back(std::move(probe));
  seeds.resize(std::min(seeds.size(), affordable));
  simulate(std::move(seeds));
  // The seeds of a discrete model are its own worst cases already.
  if (system.model().is_discrete && (sign > 0 ? best->visit.meets : !best->visit.may_meet)) return *best;
  falsify({[&] {
             return Objective::Best{best->scenario, score(best->visit)};
           },
           simulate, [&](const Scenario& scenario) { return setting.origins.allows(scenario); }, along_gradient},
          search_options);
  return *best;
}

}  // namespace setspice::analysis
