#pragma once

#include <string>
#include <vector>

#include "netlist/circuit/circuit.hpp"
#include "netlist/expression/substitution.hpp"

namespace setspice::netlist {

/// Of the tolerances among the unknowns.
SignalValues nominal_values(const std::vector<Unknown>& unknowns);

/// Puts the unknowns that `.tol` gives to elements into their parts. Those of independent sources stay beside them.
void apply_element_tolerances(Circuit& circuit);

/// The circuit with a number for each tolerance in its parts, and without unknowns.
Circuit with_values(Circuit circuit, const SignalValues& values);

/// Adds the names of the signals in its parts.
void collect_signals(const Circuit& circuit, std::set<std::string>& names);

void scale(Shape& shape, double factor);

}  // namespace setspice::netlist
