#pragma once

#include "netlist/circuit/circuit.hpp"

namespace setspice::netlist {

/// Replaces each plain junction whose law has tolerances by parts that carry just the same current: junctions with the
/// nominal law, behind sources that scale and shift their voltages. A transient's enclosure can follow a junction
/// through hard switching only if its law is of its voltage alone.
void split_uncertain_junctions(Circuit& circuit);

}  // namespace setspice::netlist
