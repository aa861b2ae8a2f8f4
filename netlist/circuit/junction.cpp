#include <cmath>

#include "netlist/circuit/circuit.hpp"

namespace setspice::netlist {
namespace {

Expr exponential(const Expr& x) { return smooth_function("exp", x); }

/// `size` is the current without its constant term, so that the root is smooth.
Expr with_high_injection(const Expr& current, const Expr& size, double knee, bool is_ngspice_law) {
  if (knee == forever) return current;
  if (is_ngspice_law) return current / (1.0 + smooth_function("sqrt", size / knee));
  return current / smooth_function("sqrt", 1.0 + size / knee);
}

Expr forward_current(const Junction& junction, const Expr& v) {
  const Expr growth = exponential(v / junction.thermal);
  Expr diffusion = junction.saturation * (growth - 1.0);
  const auto& [saturation, thermal, potential, grading] = junction.recombination;
  const double knee = junction.forward_knee;
  if (saturation == 0 && knee == forever) return diffusion;
  if (saturation == 0 && junction.is_ngspice_law)  // the root of a vanishing exponential has no slope to be enclosed
    return diffusion / (1.0 + std::sqrt(junction.saturation / knee) * exponential(v / (2 * junction.thermal)));
  const Expr generation = saturation * power(power(1.0 - v / potential, 2.0) + 0.005, grading / 2);
  const Expr rise = saturation == 0 ? 0.0 : exponential(v / thermal) - 1.0;
  if (!junction.is_ngspice_law)
    return with_high_injection(diffusion, junction.saturation * growth, knee, false) + generation * rise;
  const Expr recombination = generation * maximum(rise, 0.0);
  const Expr size = junction.saturation * (growth + 1.0) + recombination;
  return with_high_injection(diffusion + recombination, size, knee, true);
}

/// SPICE has it only below -3 N k T / q. That shows in a soft Zener, whose exponential has begun by then.
Expr breakdown_current(const Junction& junction, const Expr& v) {
  constexpr double edge_width = 0.1;  // of the step at that voltage, in units of N k T / q
  if (junction.breakdown == forever) return 0.0;
  const auto growth = [&](const Expr& at, double share) {
    return exponential(-share * (at + junction.breakdown) / junction.breakdown_thermal);
  };
  const Expr onset =
      junction.breakdown > 3 * junction.thermal
          ? growth(v, 1) - growth(0.0, 1)
          : growth(v, 1) * (0.5 - 0.5 * smooth_function("tanh", (v / junction.thermal + 3.0) / edge_width));
  if (junction.reverse_knee == forever) return junction.saturation * onset;
  return junction.saturation * onset / (1.0 + std::sqrt(junction.saturation / junction.reverse_knee) * growth(v, 0.5));
}

}  // namespace

Expr current_of(const Junction& junction, const Expr& voltage) {
  return junction.ratio * (forward_current(junction, voltage) - breakdown_current(junction, voltage)) +
         junction.leakage * voltage;
}

}  // namespace setspice::netlist
