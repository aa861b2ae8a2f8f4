#include "analysis/robust/worst_cases.hpp"

#include "analysis/runtime/parallel.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// How far a trajectory goes in the respect of a worst case.
double reach_of(const Simulation& simulation, const WorstCase& worst, const RobustProblem& problem) {
  const std::size_t signals = problem.sampled.signals;
  if (worst.subject < signals) return simulation.ranges[worst.subject].reach(worst.sign);
  return (problem.properties[worst.subject - signals].eventually ? -1 : 1) *
         simulation.properties[worst.subject - signals].depth;
}

}  // namespace

std::vector<WorstCase> worst_cases_of(const RobustProblem& problem, const PartitionedProblem& partitioned,
                                      const Simulator& simulator, const InnerBounds& evidence) {
  constexpr std::size_t most_signals = 4;
  constexpr std::size_t most_unknowns = 24;
  const std::size_t signals = problem.sampled.signals;
  std::vector<std::pair<WorstCase, const InnerBounds::Record*>> cases;
  for (std::size_t c = 0; c < evidence.properties.size(); ++c)
    cases.push_back({{signals + c, 1, -evidence.properties[c].value}, &evidence.properties[c]});
  for (std::size_t i = 0; i < 2 * std::min(signals, most_signals); ++i) {
    const double sign = i % 2 == 0 ? 1 : -1;
    const InnerBounds::Record& record = evidence.extremes[i / 2][1 - i % 2];
    cases.push_back({{i / 2, sign, sign * record.value}, &record});
  }
  std::erase_if(cases, [](const auto& entry) { return !entry.second->exists(); });
  std::vector<WorstCase> result(cases.size());
  std::vector<std::vector<std::size_t>> alike;  // those of one scenario share their simulations
  for (std::size_t k = 0; k < cases.size(); ++k) {
    WorstCase& worst = result[k] = cases[k].first;
    const InnerBounds::Record& record = *cases[k].second;
    worst.time = record.time;
    const std::vector<State>& states = partitioned.setting().model().states;
    const Vector values = partitioned.start_of(record.scenario).states;
    for (std::size_t i = 0; i < partitioned.setting().first_input; ++i)
      (i < partitioned.setting().states ? worst.initial : worst.parameters).emplace_back(states[i].name, values[i]);
    const auto is_same = [&](const auto& group) { return cases[group.front()].second->scenario == record.scenario; };
    const auto group = std::ranges::find_if(alike, is_same);
    (group != alike.end() ? *group : alike.emplace_back()).push_back(k);
  }
  for_each_index(alike.size(), [&](std::size_t g, std::size_t /*thread*/) {
    const Scenario& scenario = cases[alike[g].front()].second->scenario;
    const InitialSet& set = problem.sampled.starts[scenario.start].set;
    for (std::size_t j = 0; j < set.dimension() && set.dimension() <= most_unknowns && !partitioned.budget().is_spent();
         ++j) {
      Scenario moved = scenario;
      moved.unknowns[j] = 0;
      if (!set.cuts.contains(moved.unknowns, 1e-9)) continue;
      const std::optional<Simulation> simulation =
          scenario.unknowns[j] != 0 ? std::optional(simulator.simulate(std::move(moved))) : std::nullopt;
      for (const std::size_t k : alike[g]) {
        const double value = cases[k].second->value;
        const double effect = simulation ? value - reach_of(*simulation, result[k], problem) : 0;
        if (std::isfinite(effect))
          result[k].effects.emplace_back(set.axes[j].name, std::abs(effect) < 1e-9 * std::abs(value) ? 0 : effect);
      }
    }
  });
  for (WorstCase& worst : result)
    std::ranges::stable_sort(worst.effects, std::greater(), &NamedValues::value_type::second);
  return result;
}

}  // namespace setspice::analysis
