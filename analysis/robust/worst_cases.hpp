#pragma once

#include "analysis/reach/dense/evidence.hpp"
#include "analysis/robust/robust.hpp"

namespace setspice::analysis {

/// The trajectories that came nearest to breaking each claim, and that went furthest in the first few signals.
std::vector<WorstCase> worst_cases_of(const RobustProblem& problem, const Ground& ground, const Prober& prober,
                                      const Evidence& evidence);

}  // namespace setspice::analysis
