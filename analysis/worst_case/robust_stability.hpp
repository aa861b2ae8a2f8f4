#pragma once

#include "analysis/worst_case/answer.hpp"
#include "analysis/worst_case/problem.hpp"

namespace setspice::analysis {

/// Whether the states are independent, which `prove_stability` needs. `rest` is any solution.
bool has_independent_states(const SparseEquations& equations, const RestPoint& rest);

/// Whether every DC solution is stable, for all parameters. An eigenvalue can only become unstable by crossing the
/// imaginary axis, where it would make the small-signal equations singular (zero exclusion: Frazer and Duncan, 1929).
/// So it proves them regular at every frequency, and takes the eigenvalues at one point of each box.
RobustStability prove_stability(const WorstCaseContext& context, double most_work);

}  // namespace setspice::analysis
