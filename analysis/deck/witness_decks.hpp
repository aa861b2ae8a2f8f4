#pragma once

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {

/// Adds a circuit that replays the witness to the results, under a file name made from `label`, and tells the witness.
/// `network` is that of the uncertain deck, with its laws as written.
void add_witness_deck(const Binding& binding, const mna::Network& network, Witness& witness, const std::string& label,
                      const std::string& purpose, const std::vector<netlist::Expr>& truths, Results& results);

/// Names the deck after `label`, has it show the signals in `truths`, adds it to the results, and tells the witness.
void add_witness_deck(WitnessDeck deck, const std::string& label, const std::vector<netlist::Expr>& truths,
                      Witness& witness, Results& results);

/// The circuit with the values and the switches of a witness without time, whose sources are all constant.
netlist::Circuit circuit_at_rest(const netlist::Circuit& uncertain, const pwa::Model& model, const Witness& witness);

}  // namespace setspice::analysis
