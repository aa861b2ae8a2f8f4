#pragma once

#include <map>
#include <set>
#include <string>

#include "netlist/expression/expr.hpp"

namespace setspice::netlist {

/// By the names of signals.
using SignalValues = std::map<std::string, double>;

/// With these signals as numbers, and folded anew. Throws an Error, with no position, if a part is then not finite.
Expr substitute(const Expr& expression, const SignalValues& values);

/// Adds the names of its signals.
void collect_signals(const Expr& expression, std::set<std::string>& names);

/// Whether it has no signals other than tolerances.
bool is_of_tolerances(const Expr& expression);

}  // namespace setspice::netlist
