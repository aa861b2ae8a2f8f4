#pragma once

#include "analysis/orbit/periodicity.hpp"
#include "netlist/circuit/deck.hpp"
#include "pwa/model.hpp"

namespace setspice::analysis {

/// The deck as a steady state sees it. Each source does from time 0 what it does after a long time, in the same phase,
/// and the questions to `.pss` stand in place of the transient's.
netlist::Deck as_steady(netlist::Deck deck);

/// The period that the sources of such a deck have in common, or the one that is asked for, which must be a multiple
/// of it. Nothing if they are constant. Throws an Error.
std::optional<Periodicity> periodicity_of(const pwa::Model& model, const netlist::PssCard& card);

/// The period of any deck's sources, if they come to repeat exactly after a finite time.
std::optional<Periodicity> eventual_periodicity(const pwa::Model& model);

}  // namespace setspice::analysis
