#pragma once

#include "netlist/circuit/circuit.hpp"
#include "netlist/expression/substitution.hpp"

namespace setspice::netlist {

/// The time, each node's voltage and each junction's current as `.ic` gives them. A node without a start is at 0, or
/// if it is within a part, at the start of the terminal beyond its series resistance.
SignalValues start_values(const Circuit& circuit);

}  // namespace setspice::netlist
