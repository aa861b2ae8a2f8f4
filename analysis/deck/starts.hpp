#pragma once

#include "analysis/deck/initial_constraints.hpp"

namespace setspice::analysis {

/// The initial set that a deck's `.init` and `.tol` cards give, over the states of a network of it.
/// `exact` is the deck's network with its laws as written, and may be the same one. Throws an Error or a Refusal.
std::vector<Start> make_starts(const Binding& binding, const netlist::Deck& deck, const mna::Network& network,
                               const mna::Network& exact);

}  // namespace setspice::analysis
