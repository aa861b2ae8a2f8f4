#pragma once

// What a dense `.robust` needs to be one of a periodic steady state.

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {

/// `tolerances` is any start whose unknowns are the tolerances alone.
Start start_on(const Orbit& nominal, Start tolerances);

/// Gives the result its period, and records what its verdicts rest on: that the circuit comes to run on this orbit.
void describe_orbit(const Binding& binding, const Orbit& nominal, RobustResult& result);

}  // namespace setspice::analysis
