#pragma once

#include "analysis/reach/dense/inner_bounds.hpp"
#include "analysis/robust/robust.hpp"

namespace setspice::analysis {

/// The trajectories that came nearest to breaking each property, and that went furthest in the first few signals.
std::vector<WorstCase> worst_cases_of(const RobustProblem& problem, const PartitionedProblem& partitioned,
                                      const Simulator& simulator, const InnerBounds& evidence);

}  // namespace setspice::analysis
