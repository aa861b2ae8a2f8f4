#pragma once

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {

/// Whether the deck has charges of semiconductors that a proof in time leaves out, and that it does not neglect.
bool must_replay_with_charges(const Binding& binding);

/// The answer with those charges as states. Where that leaves something open, the one without them, which tells what
/// `.neglect charge` would prove, unless it decides less.
AnalysisResult answer_charged(Binding& binding, const netlist::SampledCard& card, netlist::Position position,
                              Results& results);
/// Of the binding's own circuit.
AnalysisResult answer_robust(Binding& binding, const netlist::SampledCard& card, netlist::Position position,
                             Results& results);

/// Whether it is the violation of an assertion on signals, in dense time, and has a deck.
inline bool can_replay(const netlist::Specification& assertion, const Decision& decision, const SampledFacts& facts) {
  return decision.witness && !decision.witness->deck.empty() && facts.is_dense && !assertion.is_on_measures;
}

/// A violation that was found without those charges only stands if its deck, which has them, still shows it. It then
/// gets that deck's time, margin and trace of the `shown` signals. Otherwise it is undecided.
void replay_with_charges(const netlist::Specification& assertion, double stop, const std::vector<ReportedSignal>& shown,
                         WitnessDeck& deck, Decision& decision, const Budget& budget);

}  // namespace setspice::analysis
