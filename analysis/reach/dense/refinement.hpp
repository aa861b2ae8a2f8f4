#pragma once

#include "analysis/reach/dense/gap_ranking.hpp"

namespace setspice::analysis {

/// Works from both sides until the outer bounds are within the accuracy of the inner bounds and every question is
/// decided, or more work stops paying. The leaves that are handed to `retire` cover the initial set.
///
/// The leaf with the greatest gap comes first. The trajectory that it points to is simulated; if that was done
/// before, the leaf is split, or followed with more effort. Work is counted, not timed, so the result is the same on
/// any machine and any number of threads. `effort` is the share of the usual work that it may take.
void refine(const RobustProblem& problem, const PartitionedProblem& partitioned, const BoundsCheck& bounds_check,
            const Simulator& simulator, InnerBounds& inner_bounds, double accuracy, double effort,
            const std::function<void(const Leaf&)>& retire);

}  // namespace setspice::analysis
