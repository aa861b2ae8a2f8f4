#pragma once

// Derivatives, integrals and transfer functions of expressions, as parts of a circuit.

#include "netlist/circuit/circuit.hpp"
#include "netlist/expression/substitution.hpp"

namespace setspice::netlist {

/// Adds internal parts whose names begin with that of an element.
class Calculus {
 public:
  /// Coefficients by ascending powers of s, which may have tolerances.
  using Polynomial = std::vector<Expr>;

  Calculus(Circuit& circuit, std::string owner, Position position)
      : circuit_(circuit), owner_(std::move(owner)), position_(position) {}

  Expr derivative(const Expr& value);
  /// It is held at `start` in the operating point of a transient. At rest, its gain is 1e9 s.
  Expr integral(const Expr& value, double start);
  /// The same, which stops at its limits.
  Expr integral(const Expr& value, double start, double low, double high);
  /// In the controllable canonical form. Throws an Error if the numerator has the higher degree.
  Expr filtered(const Expr& value, Polynomial numerator, Polynomial denominator, const SignalValues& nominal);

  /// The numerator and the denominator of an expression of the signal `s`. Throws an Error if it is not rational.
  static std::pair<Polynomial, Polynomial> rational(const Expr& function, const std::string& s);

 private:
  std::string new_name(std::string_view kind) const;
  /// A node with this capacitance to the ground.
  std::string add_state(std::string_view kind, double capacitance, std::optional<double> start);
  void charge(const std::string& node, const Expr& current);

  Circuit& circuit_;
  std::string owner_;
  Position position_;
};

}  // namespace setspice::netlist
