#include "analysis/search/falsifier.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace setspice::analysis {

namespace {

constexpr double step_shrinkage = 3;

std::vector<Scenario> corners_of(const Scenario& from) {
  std::vector<Scenario> corners(std::size_t{1} << from.unknowns.size(), from);
  for (std::size_t k = 0; k < corners.size(); ++k) {
    for (std::size_t j = 0; j < from.unknowns.size(); ++j) corners[k].unknowns[j] = (k >> j & 1U) != 0 ? 1 : -1;
  }
  return corners;
}

std::vector<Scenario> neighbours_of(const Scenario& from, double step) {
  std::vector<Scenario> neighbours;
  for (std::size_t j = 0; j < from.unknowns.size(); ++j) {
    for (const double change : {step, -step}) {
      const double moved = std::clamp(from.unknowns[j] + change, -1.0, 1.0);
      if (moved != from.unknowns[j]) neighbours.emplace_back(from).unknowns[j] = moved;
    }
  }
  return neighbours;
}

}  // namespace

void falsify(const Objective& objective, const FalsifierOptions& options) {
  Objective::Best best = objective.best();
  bool can_go_on = true;
  const auto gains_by = [&](std::vector<Scenario> candidates) {
    std::erase_if(candidates, std::not_fn(objective.allows));
    can_go_on = objective.simulate(std::move(candidates));
    const double before = std::exchange(best, objective.best()).score;
    return best.score > before + (std::isfinite(before) ? options.least_gain * std::abs(before) : 0);
  };

  if (options.tries_corners) gains_by(corners_of(best.scenario));
  for (std::size_t round = 0; round < options.gradient_rounds && can_go_on; ++round) {
    std::vector<Scenario> candidates;
    for (Scenario& next : objective.along_gradient(best.scenario)) {
      if (!objective.allows(next)) next.unknowns = best.scenario.unknowns;  // its inputs may still gain
      if (std::ranges::count(candidates, next) == 0) candidates.push_back(std::move(next));
    }
    if (!gains_by(std::move(candidates))) break;
  }
  for (double step = options.first_step; step > 0 && step >= options.last_step && can_go_on;) {
    if (!gains_by(neighbours_of(best.scenario, step))) step /= step_shrinkage;
  }
}

}  // namespace setspice::analysis
