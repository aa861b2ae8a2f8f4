#pragma once

#include <vector>

#include "netlist/scope/cursor.hpp"

namespace setspice::netlist {

/// Enters the parameters, functions and models of the scope's block, and returns its other cards in order, without
/// those that an `.if` leaves out or a `*@` comment replaces.
std::vector<const Card*> define_block(Scope& scope);

/// Enters each `name=expression` that follows.
void define_parameters(Cursor& cursor, Scope& scope);

}  // namespace setspice::netlist
