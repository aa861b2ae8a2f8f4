#pragma once

#include "mna/signals.hpp"
#include "netlist/circuit/machine.hpp"
#include "pwa/hybrid/hybrid.hpp"

namespace setspice::mna {

struct LoweredMachine {
  pwa::Hybrid hybrid;
  std::map<std::string, pwa::Form> values;  ///< of the machine's variables, and of the unknowns' signals
};

/// An input that is none of the `unknowns` stays at its nominal value. Definitions that depend on each other are solved
/// for each choice of their Booleans. Throws an Error if they can have several solutions, or never have one.
LoweredMachine lower_machine(const netlist::Machine& machine, const std::vector<netlist::Unknown>& unknowns);

}  // namespace setspice::mna
