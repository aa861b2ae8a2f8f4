#include "setspice/analysis/dense/hunt.hpp"

#include "setspice/analysis/parallel.hpp"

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

void Hunt::try_unknowns(const Scenario& from, const std::vector<Vector>& candidates) {
  constexpr double most_work = 3e9;
  const double each = work_ / static_cast<double>(std::max<std::size_t>(tried_.size(), 1));
  std::vector<Scenario> scenarios;
  for (const Vector& unknowns : candidates) {
    if (work_ + each * static_cast<double>(scenarios.size()) > most_work || ground_.budget().is_spent()) break;
    const auto allows = [&](const Parcel& root) {
      return root.start == from.start && root.segments == from.segments && root.rows().contains(unknowns, 1e-12);
    };
    Scenario scenario{from.start, unknowns, from.segments, from.choices};
    if (std::ranges::count(tried_, scenario) == 0 && std::ranges::any_of(ground_.roots(), allows))
      scenarios.push_back(std::move(scenario));
  }
  if (!scenarios.empty()) simulate(scenarios);
}

void Hunt::climb(std::size_t claim, double finest) {
  constexpr std::size_t most_for_corners = 5;
  constexpr std::size_t most_unknowns = 32;
  if (claim >= evidence_.claims.size() || !evidence_.claims[claim].exists()) return;
  const Scenario first = evidence_.claims[claim].scenario;
  const std::size_t d = first.unknowns.size();
  std::vector<Vector> corners(d <= most_for_corners ? std::size_t{1} << d : 0);
  for (std::size_t k = 0; k < corners.size(); ++k) {
    for (std::size_t j = 0; j < d; ++j) corners[k].push_back((k >> j & 1U) != 0 ? 1 : -1);
  }
  try_unknowns(first, corners);
  for (double stride = 2; stride >= finest && d <= most_unknowns;) {
    const Evidence::Record best = evidence_.claims[claim];
    std::vector<Vector> neighbours;
    for (std::size_t k = 0; k < 2 * d; ++k) {
      double& moved = neighbours.emplace_back(best.scenario.unknowns)[k / 2];
      moved = std::clamp(moved + (k % 2 == 0 ? stride : -stride), -1.0, 1.0);
    }
    try_unknowns(best.scenario, neighbours);
    if (!(evidence_.claims[claim].value > best.value + 1e-3 * std::abs(best.value))) stride /= 3;
  }
}

}  // namespace setspice::analysis
