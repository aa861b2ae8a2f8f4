#pragma once

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {

/// The caveat, accepted if `.neglect` names its topic for each of the elements. Otherwise its remedy names that card.
Caveat unless_neglected(const netlist::Deck& deck, Caveat caveat, const std::string& topic,
                        const std::vector<std::string>& elements);

/// An analysis records this if it has the charges of semiconductors, but for those that the deck neglects.
Caveat charges_followed();
/// Records what the reading of the deck has left out. With `has_charges`, no charge is.
void record_omissions(Binding& binding, bool has_charges = false);

/// Records each loop without states that may have solutions which no analysis follows. True if there is one.
bool record_ambiguous_loops(const Binding& binding, const pwa::Model& model);

/// Warns of each `.neglect` that has nothing to accept.
void check_neglects(const Binding& binding);

/// To every property of an answer about all trajectories. While one on the whole is not accepted, it is not complete.
void apply_caveats(const Caveats& caveats, AnalysisResult& analysis);

}  // namespace setspice::analysis
