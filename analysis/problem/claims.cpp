#include "analysis/problem/claims.hpp"

#include <algorithm>
#include <cmath>

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The half-spaces of the claims on measures.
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

Answers::Answers(const RobustProblem& problem)
    : regions(1 + problem.targets.size()),
      claims(problem.claims.size(), {.may_meet = true}),
      measures(problem.measures.size(), NAN) {}

Answers::Answers(const RobustProblem& problem, Trajectory& trajectory) : Answers(problem) {
  const Window run{0, problem.sampled.end()};
  const Condition& infeasible = problem.sampled.infeasible;
  if (!infeasible.is_nothing()) regions[0] = visit_of(trajectory, infeasible, run, Condition::nothing());
  for (std::size_t t = 0; t < problem.targets.size(); ++t)
    regions[1 + t] = visit_of(trajectory, problem.targets[t].condition, run, infeasible);
  if (!problem.measures.empty() && trajectory.failure().empty() && !regions[0].meets) {
    Meter meter(trajectory);
    for (std::size_t m = 0; m < measures.size(); ++m) measures[m] = meter.take(problem.measures[m]);
  }
  const Vector excesses = measure_outputs(problem, measures);
  for (std::size_t c = 0; c < claims.size(); ++c) {
    const Claim& claim = problem.claims[c];
    const Window window{claim.window.from, std::min(claim.window.to, run.to)};
    if (!claim.is_on_measures && window.from <= window.to) {
      claims[c] = visit_of(trajectory, claim.condition, window, infeasible);
    } else if (claim.is_on_measures && is_finite(excesses)) {
      const bool meets = claim.condition.contains(excesses);
      claims[c] = {claim.condition.depth(excesses),          window.to, meets, meets, meets,
                   claim.condition.deciding_output(excesses)};
    }
  }
}

}  // namespace setspice::analysis
