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
  for_each_index(cases.size(), [&](std::size_t k, std::size_t /*thread*/) {
    WorstCase& worst = result[k] = cases[k].first;
    const InnerBounds::Record& record = *cases[k].second;
    worst.time = record.time;
    const std::vector<State>& states = partitioned.setting().model().states;
    const Vector values = partitioned.states_at(record.scenario);
    for (std::size_t i = 0; i < partitioned.setting().first_input; ++i)
      (i < partitioned.setting().states ? worst.initial : worst.parameters).emplace_back(states[i].name, values[i]);
    const InitialSet& set = problem.sampled.starts[record.scenario.start].set;
    for (std::size_t j = 0; j < set.dimension() && set.dimension() <= most_unknowns && !partitioned.budget().is_spent();
         ++j) {
      Scenario moved = record.scenario;
      moved.unknowns[j] = 0;
      if (!set.cuts.contains(moved.unknowns, 1e-9)) continue;
      const double effect = record.value - reach_of(simulator.simulate(std::move(moved)), worst, problem);
      const bool is_noise = std::abs(effect) < 1e-9 * std::abs(record.value);
      if (std::isfinite(effect)) worst.effects.emplace_back(set.axes[j].name, is_noise ? 0 : effect);
    }
    std::ranges::stable_sort(worst.effects, std::greater(), &NamedValues::value_type::second);
  });
  return result;
}

}  // namespace setspice::analysis
