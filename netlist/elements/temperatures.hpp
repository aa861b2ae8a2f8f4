#pragma once

#include "netlist/scope/cursor.hpp"

namespace setspice::netlist {

/// A semiconductor's temperature, that at which its model was measured, and SPICE's laws between the two.
class Temperatures {
 public:
  Temperatures(const Context& context, Settings& model, Settings& own);

  Expr rise() const { return kelvin_ - nominal_; }
  Expr ratio() const { return kelvin_ / nominal_; }
  /// k T / q
  Expr thermal_voltage() const;
  /// 1 + first * rise + second * rise^2
  Expr quadratic(const Expr& first, const Expr& second) const { return 1.0 + (first + second * rise()) * rise(); }
  /// The logarithm of the factor on a saturation current with the emission coefficient 1, by EG and XTI.
  Expr log_warming(Settings& model, double default_xti = 3) const;
  /// A junction's built-in potential, from that in the model.
  Expr potential(const Expr& measured) const;
  /// The factor on its capacitance at 0 V.
  Expr capacitance(const Expr& measured_potential, const Expr& grading) const;
  /// By how much the band gap of silicon has shrunk, and what that multiplies a MOSFET's saturation currents by, as a
  /// logarithm.
  Expr gap_loss() const;
  Expr log_warming_by_gap() const;
  double nominal_thermal_voltage() const;
  double nominal_gap() const;

 private:
  Expr kelvin_;
  double nominal_;
};

}  // namespace setspice::netlist
