#include "analysis/problem/trajectory_outcome.hpp"

#include <algorithm>
#include <cmath>

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The half-spaces of the properties on measures.
Vector measure_outputs(const RobustProblem& problem, Row measures) {
  Vector result;
  for (std::size_t r = 0; r < problem.measure_rows.rows(); ++r) {
    const Row row = problem.measure_rows.row(r);
    double& sum = result.emplace_back(row.back());
    for (std::size_t m = 0; m < measures.size(); ++m) sum += row[m] != 0 ? row[m] * measures[m] : 0;
  }
  return result;
}

}  // namespace

TrajectoryOutcome::TrajectoryOutcome(const RobustProblem& problem)
    : regions(1 + problem.targets.size()),
      properties(problem.properties.size(), {.may_meet = true}),
      measures(problem.measures.size(), NAN) {}

TrajectoryOutcome::TrajectoryOutcome(const RobustProblem& problem, Trajectory& trajectory)
    : TrajectoryOutcome(problem) {
  const Window run{0, problem.sampled.end()};
  const Condition& infeasible = problem.sampled.infeasible;
  if (!infeasible.is_nothing()) regions[0] = closest_approach(trajectory, infeasible, run, Condition::nothing());
  for (std::size_t t = 0; t < problem.targets.size(); ++t)
    regions[1 + t] = closest_approach(trajectory, problem.targets[t].condition, run, infeasible);
  if (!problem.measures.empty() && trajectory.failure().empty() && !regions[0].meets) {
    TrajectoryMeasurer measurer(trajectory);
    for (std::size_t m = 0; m < measures.size(); ++m) measures[m] = measurer.take(problem.measures[m], measures);
  }
  const Vector excesses = measure_outputs(problem, measures);
  for (std::size_t c = 0; c < properties.size(); ++c) {
    const Property& property = problem.properties[c];
    const Window window{property.window.from, std::min(property.window.to, run.to)};
    if (!property.is_on_measures && window.from <= window.to) {
      properties[c] = closest_approach(trajectory, property.condition, window, infeasible);
    } else if (property.is_on_measures && is_finite(excesses)) {
      const bool meets = property.condition.contains(excesses);
      properties[c] = {property.condition.depth(excesses),          window.to, meets, meets, meets,
                       property.condition.deciding_output(excesses)};
    }
  }
}

}  // namespace setspice::analysis
