#pragma once

#include "netlist/circuit/machine.hpp"
#include "pwa/hybrid/hybrid.hpp"

namespace setspice::mna {

using Definitions = std::vector<const netlist::Machine::Variable*>;

/// The auxiliaries, in groups that depend on each other. Each group depends only on earlier ones.
std::vector<Definitions> in_order_of_dependence(const netlist::Machine& machine);

std::string names_of(const Definitions& group);

/// Definitions that depend on each other through a Boolean.
struct Loop {
  Definitions group;
  pwa::Form solutions;         ///< how many it has
  bool is_restricted = false;  ///< by a MUST, so that some states are meant to have none
};

/// Throws an Error if the MLD form shows a state at which the loop has no single solution. The search is within the
/// declared bounds, and within 1000 of 0 where there are none.
void check_well_posed(pwa::Hybrid hybrid, const Loop& loop);

}  // namespace setspice::mna
