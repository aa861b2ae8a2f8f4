#pragma once

#include <string>
#include <utility>
#include <vector>

#include "netlist/circuit/deck.hpp"
#include "netlist/scope/parsed_deck.hpp"

namespace setspice::netlist {

/// Values that take the place of the deck's own: of parameters, or with a # in front, of elements.
using Overrides = std::vector<std::pair<std::string, double>>;

/// Each combination of the values of the `.step` cards, the first card's changing fastest. Without any, one empty one.
std::vector<Overrides> sweep_points(const ParsedDeck& parsed, const Overrides& fixed, Diagnostics& diagnostics);

/// As written, those that set up or ask something in this elaboration. What another replaces, what is skipped and the
/// definitions of libraries are not among them.
std::vector<std::string> cards_in_force(const ParsedDeck& parsed, const Overrides& overrides, const Deck& deck);

/// Evaluates the deck. Where `diagnostics` gets errors, the result is only a part of it.
/// Its circuit is the nominal one, unless that is given: then the tolerances and inputs are unknowns in it.
Deck elaborate(const ParsedDeck& parsed, const Overrides& overrides, Diagnostics& diagnostics,
               const Deck* nominal = nullptr);

}  // namespace setspice::netlist
