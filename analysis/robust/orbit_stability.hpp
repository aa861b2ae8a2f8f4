#pragma once

#include "analysis/reach/dense/simulator.hpp"
#include "analysis/search/verdict.hpp"

namespace setspice::analysis {

/// Whether the orbit that a problem starts on is stable for all tolerances. `sizes` are typical of the states.
///
/// A search for the greatest multiplier looks for an unstable one. Then either the circuit is passive, so that no
/// disturbance grows, or each box of tolerances gets a bound on its multipliers.
RobustStability prove_orbit_stability(const PartitionedProblem& partitioned, const Simulator& simulator,
                                      const pwa::Vector& sizes);

}  // namespace setspice::analysis
