#pragma once

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {

// What the cards with no horizon share. Each throws an Error that names the card.

/// Forms that are <= 0 just within the limits, which must be convex.
std::vector<pwa::Form> faces_of_limits(const netlist::Deck& deck, const mna::Network& network, std::string_view card);

/// The system must have states, which move continuously in time under constant sources.
void require_steady_flow(const pwa::System& system, std::string_view card);

}  // namespace setspice::analysis
