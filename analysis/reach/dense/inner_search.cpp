#include "analysis/reach/dense/inner_search.hpp"

#include "analysis/runtime/parallel.hpp"
#include "analysis/search/falsifier.hpp"

namespace setspice::analysis {

using namespace pwa;

void InnerSearch::simulate(const std::vector<Scenario>& scenarios) {
  std::vector<Simulation> simulations(scenarios.size());
  for_each_index(simulations.size(),
                 [&](std::size_t i, std::size_t /*thread*/) { simulations[i] = simulator_.simulate(scenarios[i]); });
  for (const Simulation& simulation : simulations) {
    inner_bounds_.take(simulation, problem_);
    work_ += simulation.work;
  }
  tried_.insert(tried_.end(), scenarios.begin(), scenarios.end());
}

bool InnerSearch::simulate_new(std::vector<Scenario> candidates) {
  constexpr double most_work = 3e9;
  const double each = work_ / static_cast<double>(std::max<std::size_t>(tried_.size(), 1));
  std::vector<Scenario> scenarios;
  for (Scenario& scenario : candidates) {
    if (work_ + each * static_cast<double>(scenarios.size()) > most_work || partitioned_.budget().is_spent()) break;
    if (std::ranges::count(tried_, scenario) == 0) scenarios.push_back(std::move(scenario));
  }
  if (!scenarios.empty()) simulate(scenarios);
  return work_ <= most_work && !partitioned_.budget().is_spent();
}

void InnerSearch::climb(std::size_t property, double finest) {
  constexpr std::size_t most_for_corners = 5;
  constexpr std::size_t most_unknowns = 32;  // beyond, the gradients that refinement takes are cheaper
  if (property >= inner_bounds_.properties.size() || !inner_bounds_.properties[property].exists()) return;
  const auto allows = [&](const Scenario& scenario) {
    return std::ranges::any_of(partitioned_.roots(), [&](const ParameterBox& root) {
      return root.start == scenario.start && root.segments == scenario.segments &&
             root.rows().contains(scenario.unknowns, 1e-12);
    });
  };
  const std::size_t unknowns = inner_bounds_.properties[property].scenario.unknowns.size();
  falsify(
      {[&] {
         return Objective::Best{inner_bounds_.properties[property].scenario, inner_bounds_.properties[property].value};
       },
       [&](std::vector<Scenario> candidates) { return simulate_new(std::move(candidates)); }, allows},
      {.tries_corners = unknowns <= most_for_corners,
       .first_step = unknowns <= most_unknowns ? 2.0 : 0.0,
       .last_step = finest,
       .least_gain = 1e-3});
}

}  // namespace setspice::analysis
