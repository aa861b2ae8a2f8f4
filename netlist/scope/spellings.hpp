#pragma once

#include <map>
#include <string>

#include "netlist/scope/parsed_deck.hpp"

namespace setspice::netlist {

/// How the deck first writes each name that it does not write in lower case, by the name in lower case.
std::map<std::string, std::string> spellings_in(const ParsedDeck& parsed);

}  // namespace setspice::netlist
