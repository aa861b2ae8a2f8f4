#pragma once

#include <vector>

#include "netlist/scope/scope.hpp"

namespace setspice::netlist {

inline constexpr std::size_t max_elements = 500'000;
inline constexpr std::size_t max_subcircuit_depth = 64;

/// Adds the elements among the cards to the circuit, and those of the subcircuits that they call.
void add_elements(const std::vector<const Card*>& cards, const Scope& scope, Deck& deck);

/// The `.global`, `.temp` and `.options` cards of the subcircuits that are called. They act on the whole circuit.
std::vector<const Card*> settings_in_subcircuits(const std::vector<const Card*>& cards, const Scope& scope);

}  // namespace setspice::netlist
