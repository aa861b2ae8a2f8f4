#include "analysis/reach/dense/hunt.hpp"

#include "analysis/runtime/parallel.hpp"
#include "analysis/search/falsifier.hpp"

namespace setspice::analysis {

using namespace pwa;

void Hunt::simulate(const std::vector<Scenario>& scenarios) {
  std::vector<Trial> trials(scenarios.size());
  for_each_index(trials.size(),
                 [&](std::size_t i, std::size_t /*thread*/) { trials[i] = prober_.simulate(scenarios[i]); });
  for (const Trial& trial : trials) {
    evidence_.take(trial, problem_);
    work_ += trial.work;
  }
  tried_.insert(tried_.end(), scenarios.begin(), scenarios.end());
}

bool Hunt::simulate_new(std::vector<Scenario> candidates) {
  constexpr double most_work = 3e9;
  const double each = work_ / static_cast<double>(std::max<std::size_t>(tried_.size(), 1));
  std::vector<Scenario> scenarios;
  for (Scenario& scenario : candidates) {
    if (work_ + each * static_cast<double>(scenarios.size()) > most_work || ground_.budget().is_spent()) break;
    if (std::ranges::count(tried_, scenario) == 0) scenarios.push_back(std::move(scenario));
  }
  if (!scenarios.empty()) simulate(scenarios);
  return work_ <= most_work && !ground_.budget().is_spent();
}

void Hunt::climb(std::size_t claim, double finest) {
  constexpr std::size_t most_for_corners = 5;
  constexpr std::size_t most_unknowns = 32;  // beyond, the gradients that refinement takes are cheaper
  if (claim >= evidence_.claims.size() || !evidence_.claims[claim].exists()) return;
  const auto allows = [&](const Scenario& scenario) {
    return std::ranges::any_of(ground_.roots(), [&](const Parcel& root) {
      return root.start == scenario.start && root.segments == scenario.segments &&
             root.rows().contains(scenario.unknowns, 1e-12);
    });
  };
  const std::size_t unknowns = evidence_.claims[claim].scenario.unknowns.size();
  falsify({[&] {
             return Objective::Best{evidence_.claims[claim].scenario, evidence_.claims[claim].value};
           },
           [&](std::vector<Scenario> candidates) { return simulate_new(std::move(candidates)); }, allows},
          {.tries_corners = unknowns <= most_for_corners,
           .first_step = unknowns <= most_unknowns ? 2.0 : 0.0,
           .last_step = finest,
           .least_gain = 1e-3});
}

}  // namespace setspice::analysis
