#pragma once

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {

/// What `.init` and `.tol` demand of the states at time 0, in one cell or in all.
struct InitialConstraints {
  std::vector<pwa::InitialBound> bounds;
  std::optional<pwa::Segments> segments;
  std::vector<pwa::InitialBound> guards;  ///< of those segments; they bind no state that the bounds leave free
};

/// One for all cells, unless a signal in `.init` depends on the segments. Throws an Error.
std::vector<InitialConstraints> read_demands(const netlist::Deck& deck, const mna::Network& network,
                                             const pwa::System& system);

/// `row` times the point at time 0 is <= 0.
pwa::InitialBound bound_at_start(const pwa::System& system, pwa::Row row, std::string name);

/// The set that the deck's inputs may take, in their order.
pwa::InitialSet make_inputs(const netlist::Deck& deck, const mna::Network& network);

}  // namespace setspice::analysis
