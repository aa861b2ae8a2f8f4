#pragma once

#include "analysis/robust/robust.hpp"

namespace setspice::analysis {

/// Every trajectory at once, by enclosures of parts of the initial set and of the tolerances. If time is dense, the
/// problem's fitted side is the circuit too.
Robustness enclose_robustly(const RobustProblem& problem, const EnclosureOptions& options, const Budget& budget);

}  // namespace setspice::analysis
