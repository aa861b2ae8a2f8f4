#pragma once

#include "analysis/reach/dense/gap_ranking.hpp"

namespace setspice::analysis {

/// Whether `refine_by_residuals` can take a problem: it is in dense time, has states and no inputs, asks for no shares
/// of the initial set, and has no loop without states that may have several solutions. Flowpipes also do better with a
/// piecewise-linear circuit that has no tolerances, whose set they cut at each guard.
bool suits_residuals(const RobustProblem& problem, const PartitionedProblem& partitioned);

/// Typical ranges of the dynamic states. That of a state at rest is only rounding error, so each is at least a share of
/// its level and of the others.
pwa::Vector residual_sizes(const PartitionedProblem& partitioned, const InnerBounds& inner_bounds);

enum class ResidualOutcome { accurate, loose, out_of_work };

/// Works from both sides until every assertion is decided, and then tightens the other bounds for a while. The leaves
/// that are handed to `retire` cover the initial set.
///
/// A box whose bounds fall short gets more terms, shorter steps or halves, whichever its error came from. Work is
/// counted, not timed, so the result is the same on any machine and any number of threads.
ResidualOutcome refine_by_residuals(const RobustProblem& problem, const PartitionedProblem& partitioned,
                                    const BoundsCheck& bounds_check, const Simulator& simulator,
                                    InnerBounds& inner_bounds, const EnclosureOptions& options,
                                    const std::function<void(const Leaf&)>& retire);

}  // namespace setspice::analysis
