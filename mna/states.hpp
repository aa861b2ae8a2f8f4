#pragma once

#include <set>

#include "mna/stamps.hpp"

namespace setspice::mna {

/// The storages that a nonlinear element fixes. They would be states in no mode, yet their rates would need the
/// derivative of a law.
std::set<std::size_t> storages_fixed_by_laws(const Stamps& stamps);

/// The ports that, on an upright segment or else on a flat one, would close a loop or cut-set that fixes a storage or
/// has no solution.
std::set<std::size_t> ports_that_fix(const Stamps& stamps, bool upright);

/// The inductors whose current only junctions and open switches may be left to carry.
std::set<std::size_t> cut_by_junctions(const Stamps& stamps, const netlist::Circuit& circuit);

/// Appends the tolerances and the inputs to the model's states.
void add_unknown_states(Stamps& stamps, const netlist::Circuit& circuit);

/// Makes the earliest independent storages the states of the model, and adds the equations for the rates of the others.
/// Returns the start that IC= and .ic give, with any conflict settled by conserving charge and flux.
/// Throws an Error that names the elements or nodes if the circuit has no single solution.
pwa::Vector choose_states(Stamps& stamps, const netlist::Circuit& circuit);

}  // namespace setspice::mna
