#include "analysis/reach/sampled/setting.hpp"

#include <algorithm>

namespace setspice::analysis {

using namespace pwa;

SampledSetting::SampledSetting(const ReachProblem& problem, const Budget& budget)
    : system(*problem.fitted.model, problem.fitted.outputs),
      circuit(*problem.circuit.model, problem.circuit.outputs),
      sampled(system, problem.step, problem.steps, problem.inputs, budget),
      origins(sampled, problem.starts, problem.uses_programs),
      replayer(sampled, origins.starts, circuit, problem.infeasible, budget) {}

std::vector<Scenario> SampledSetting::scenarios(const std::vector<Extremum>& extrema) const {
  std::vector<Scenario> result;
  for (const Extremum& extremum : extrema) {
    if (!extremum.exists()) continue;
    Scenario scenario = origins.scenario(sampled, extremum);
    if (std::ranges::count(result, scenario) == 0) result.push_back(std::move(scenario));
  }
  return result;
}

SamplingCheck SampledSetting::check(const std::vector<Scenario>& extremes, std::size_t signals) const {
  std::vector<Scenario> chosen = extremes.empty() ? probe_scenarios(sampled, origins, 8) : extremes;
  chosen.resize(std::min(chosen.size(), replayer.affordable()));
  return replayer.check(chosen, signals);
}

SamplingError worst_gap(const SamplingCheck& check, std::size_t count) {
  SamplingError worst;
  for (std::size_t i = 0; check.replayed > 0 && i < count; ++i) {
    const double range =
        std::max(check.high[i] - check.low[i], check.deviation[i]) + 1e-6 * std::abs(check.high[i]) + 1e-12;
    if (check.deviation[i] / range > worst.share) worst = {check.deviation[i] / range, i, false};
    if (check.overshoot[i] / range > worst.share) worst = {check.overshoot[i] / range, i, true};
  }
  return worst;
}

std::size_t choose_steps(ReachProblem problem, double stop, std::size_t count, const Budget& budget) {
  constexpr double target = 0.01;
  constexpr std::size_t patience = 4;
  const Model fitted = nominal_of(*problem.fitted.model);
  problem.fitted.model = &fitted;
  const Model circuit = nominal_of(*problem.circuit.model);
  if (std::ranges::any_of(problem.circuit.model->laws, &Law::scales)) problem.circuit.model = &circuit;
  std::size_t best = 100;
  double least = infinity;
  std::size_t since_gain = 0;
  for (const std::size_t steps : {100, 200, 500, 1000, 2000, 5000, 10'000, 20'000, 50'000, 100'000}) {
    problem.steps = steps;
    problem.step = stop / static_cast<double>(steps);
    const SampledSetting setting(problem, budget);
    const double gap =
        worst_gap(setting.check(probe_scenarios(setting.sampled, setting.origins, 24), count), count).share;
    if (gap <= target) return steps;
    if (gap < 0.7 * least) {
      best = steps;
      least = gap;
      since_gain = 0;
    }
    // A step that is longer than the circuit's rhythm shows no gain at first.
    if (++since_gain > patience || budget.is_spent()) break;
  }
  return std::max<std::size_t>(best, 1000);
}

}  // namespace setspice::analysis
