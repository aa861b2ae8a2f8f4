#pragma once

#include "netlist/scope/parsed_deck.hpp"

namespace setspice::netlist {

/// The `.model` card that stands in for a common part whose library is missing, or null. PSpice's spellings, with the
/// element's letter in front, are known too.
const Card* standard_model(std::string_view name);

/// Likewise a generic op-amp of LTspice.
const Block* standard_subcircuit(std::string_view name);

}  // namespace setspice::netlist
