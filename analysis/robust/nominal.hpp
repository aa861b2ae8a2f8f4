#pragma once

// The nominal circuit, which a worst-case review compares each bound with.

#include "analysis/reach/dense/inner_bounds.hpp"
#include "analysis/robust/robust.hpp"

namespace setspice::analysis {

/// Adds the nominal trace and measurements, and to the worst case of each property, what each unknown contributes.
void add_nominal(const RobustProblem& problem, const PartitionedProblem& partitioned, const Simulator& simulator,
                 const InnerBounds& evidence, Robustness& answer);

/// The signals of the circuit from the middle of its starts. Empty if that is not among them.
Waveforms middle_trace(const ReachProblem& problem, const Budget& budget);

}  // namespace setspice::analysis
