#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "netlist/circuit/circuit.hpp"
#include "netlist/expression/substitution.hpp"

namespace setspice::netlist {

/// A tolerance in a dialect's own spelling: `tol=`, DEV, LOT or a random function.
struct Variation {
  std::string owner;  ///< the element, parameter or model that it is named after
  Position position;
  Expr centre;
  Expr spread;  ///< how far it goes to either side
  bool is_relative = false;
  std::string path;  ///< the calls that led to it, if it is in a function
};

/// The same for the same place of the same file.
std::string key_of(Position position);

/// A tolerance that is written where none can be modelled.
inline Omission unapplied_tolerance(std::string owner) { return {"tolerance", "a tolerance", std::move(owner)}; }

/// The tolerances that one reading of a deck meets, and those that are unknowns in it.
class Variations {
 public:
  Variations() = default;
  explicit Variations(const std::vector<Unknown>& unknowns);

  /// Notes the tolerance, and returns its value, which is the centre unless it is an unknown.
  Expr vary(const Variation& variation);
  const std::vector<Unknown>& met() const { return met_; }
  /// The one that was met under this name, or null.
  Unknown* find(const std::string& name);

  const SignalValues& nominal_values() const { return nominal_; }
  Expr nominal(const Expr& value) const { return substitute(value, nominal_); }
  /// For a place where no tolerance can be. One from `.tol` is an Error, and the others are noted as unapplied.
  Expr without_tolerances(const Expr& value, Position position);
  /// Whether one of its tolerances is from `.tol`.
  bool has_stated_tolerance(const Expr& value) const;
  /// Throws an Error, with no position, if tolerances can take this function of them to 0 or across.
  void require_one_sign(const Expr& value, const std::string& what) const;

  /// The names of the unknowns that were taken as nominal somewhere.
  const std::set<std::string>& unapplied() const { return unapplied_; }

 private:
  std::map<std::string, Unknown> unknowns_;  ///< by their signals
  std::map<std::string, Expr> signals_;      ///< by their sites
  SignalValues nominal_;
  std::vector<Unknown> met_;
  std::map<std::string, std::size_t> places_;  ///< in `met_`, by name
  std::set<std::string> sites_;
  std::set<std::string> unapplied_;
};

}  // namespace setspice::netlist
