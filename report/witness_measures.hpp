#pragma once

#include <functional>

#include "netlist/circuit/deck.hpp"

namespace setspice::report {

/// Gives a value the name of one of ngspice's vectors.
using VectorName = std::function<std::string(const netlist::Expr&)>;

/// What follows the name on ngspice's `.meas` card, for a run up to `stop`. It is empty where ngspice has no such card.
std::string spell_measure(const netlist::Measure& measure, double stop, const VectorName& name_of);

}  // namespace setspice::report
