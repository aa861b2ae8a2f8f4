#pragma once

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {

/// Adds a circuit that replays the witness to the results, under a file name made from `label`, and tells the witness.
/// `network` is that of the uncertain deck, with its laws as written.
void add_witness_deck(const Binding& binding, const mna::Network& network, Witness& witness, const std::string& label,
                      const std::string& purpose, const std::vector<netlist::Expr>& truths, Results& results);

}  // namespace setspice::analysis
