#pragma once

#include <string>
#include <vector>

#include "netlist/circuit/circuit.hpp"
#include "netlist/expression/substitution.hpp"

namespace setspice::netlist {

/// Of the tolerances among the unknowns.
SignalValues nominal_values(const std::vector<Unknown>& unknowns);

/// Puts the unknowns that `.tol` gives to elements into their parts. Those of independent sources stay beside them.
/// `warming` is the temperature less the nominal one.
void apply_element_tolerances(Circuit& circuit, const Expr& warming);
/// What the terms per kelvin add to the tolerance of this name.
Expr drift_of(const std::string& name, const std::vector<Unknown>& unknowns, const Expr& warming);

/// The circuit with a number for each tolerance in its parts, and without unknowns.
Circuit with_values(Circuit circuit, const SignalValues& values);

/// Adds the names of the signals in its parts.
void collect_signals(const Circuit& circuit, std::set<std::string>& names);

void scale(Shape& shape, double factor);

}  // namespace setspice::netlist
