#pragma once

#include "analysis/reach/dense/shortfall.hpp"

namespace setspice::analysis {

/// Works from both sides until the outer bounds are within the accuracy of the evidence and every question is decided,
/// or more work stops paying. The leaves that are handed to `retire` cover the initial set.
///
/// The leaf with the greatest shortfall comes first. The trajectory that it points to is simulated; if that was done
/// before, the leaf is split, or followed with more effort. Work is counted, not timed, so the result is the same on
/// any machine and any number of threads.
void refine(const RobustProblem& problem, const Ground& ground, const Audit& audit, const Prober& prober,
            Evidence& evidence, double accuracy, const std::function<void(const Leaf&)>& retire);

}  // namespace setspice::analysis
