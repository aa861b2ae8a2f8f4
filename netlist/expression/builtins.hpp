#pragma once

#include <optional>
#include <string>
#include <vector>

#include "netlist/expression/expr.hpp"
#include "netlist/text/dialect.hpp"

namespace setspice::netlist {

/// Where an expression stands. Some simulators read the same text differently in each place.
enum class Usage { parameter, law, measurement, condition };

struct Conventions {
  Dialect dialect = Dialect::ngspice;
  Usage usage = Usage::parameter;
};

/// Whether ^ between truths is exclusive or.
bool has_exclusive_or(Dialect dialect);

/// What an operator or function gives, and what the user should know of that reading.
struct Reading {
  Expr value;
  std::string warning;
  std::optional<Expr> spread;  ///< of a random function: how far it goes to either side of the value
  bool is_relative = false;    ///< the spread is a share of the value
};

/// Nothing if no dialect has the function. Throws an Error, with no position, if the arguments do not suit it.
std::optional<Reading> call_builtin(const std::string& name, const std::vector<Expr>& arguments,
                                    Conventions conventions);
std::vector<std::string> builtin_names();

/// Any operator between two operands, other than + and -.
Reading apply_operator(std::string_view symbol, const Expr& a, const Expr& b, Conventions conventions);

/// A value as a truth: above 0.5 in LTspice, and other than 0 elsewhere.
Expr truth_of(const Expr& value, Dialect dialect);

/// Pairs of numbers as points. Throws an Error, with no position, if one is left over.
std::vector<Point> pairs_of(const std::vector<double>& numbers);

}  // namespace setspice::netlist
