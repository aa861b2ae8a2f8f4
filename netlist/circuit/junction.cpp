#include <cmath>

#include "netlist/circuit/circuit.hpp"

namespace setspice::netlist {
namespace {

Expr exponential(const Expr& x) { return smooth_function("exp", x); }
Expr root(const Expr& x) { return smooth_function("sqrt", x); }
bool is_none(const Expr& number) { return number.constant() == 0.0; }

JunctionLaw law_of(const Junction& junction) {
  const auto finite = [](double number) { return number == forever ? 0 : number; };
  const auto& [saturation, thermal, potential, grading] = junction.recombination;
  return {junction.saturation,
          std::log(junction.saturation),
          junction.thermal,
          finite(junction.breakdown),
          junction.saturation,
          junction.breakdown_thermal,
          finite(junction.forward_knee),
          finite(junction.reverse_knee),
          saturation,
          thermal,
          potential,
          grading};
}

/// saturation * (exp(v / thermal) + offset). As temperature moves the two factors by decades, their product barely
/// changes, which bounds can only see if both stand in one exponent.
Expr diffusion(const JunctionLaw& law, const Expr& v, double offset) {
  if (law.saturation.constant()) return law.saturation * (exponential(v / law.thermal) + offset);
  return exponential(v / law.thermal + law.log_saturation) + offset * law.saturation;
}

/// `size` is the current without its constant term, so that the root is smooth.
Expr with_high_injection(const Expr& current, const Expr& size, const Expr& knee, bool is_ngspice_law) {
  if (is_none(knee)) return current;
  return current / (is_ngspice_law ? 1.0 + root(size / knee) : root(1.0 + size / knee));
}

Expr forward_current(const JunctionLaw& law, const Expr& v, bool is_ngspice_law) {
  Expr plain = diffusion(law, v, -1);
  const Expr& knee = law.forward_knee;
  const bool recombines = !is_none(law.recombination_saturation);
  if (!recombines && is_none(knee)) return plain;
  if (!recombines && is_ngspice_law)  // the root of a vanishing exponential has no slope to be enclosed
    return plain / (1.0 + exponential(0.5 * (v / law.thermal + law.log_saturation)) / root(knee));
  const Expr generation =
      law.recombination_saturation * power(power(1.0 - v / law.potential, 2.0) + 0.005, law.grading / 2.0);
  const Expr rise = recombines ? exponential(v / law.recombination_thermal) - 1.0 : 0.0;
  if (!is_ngspice_law) return with_high_injection(plain, diffusion(law, v, 0), knee, false) + generation * rise;
  const Expr recombination = generation * maximum(rise, 0.0);
  return with_high_injection(plain + recombination, diffusion(law, v, 1) + recombination, knee, true);
}

/// SPICE has it only below -3 N k T / q. That shows in a soft Zener, whose exponential has begun by then.
Expr breakdown_current(const JunctionLaw& law, const Expr& v, bool is_soft) {
  constexpr double edge_width = 0.1;  // of the step at that voltage, in units of N k T / q
  const auto growth = [&](const Expr& at, double share) {
    return exponential(-share * (at + law.breakdown) / law.breakdown_thermal);
  };
  const Expr onset = is_soft
                         ? growth(v, 1) * (0.5 - 0.5 * smooth_function("tanh", (v / law.thermal + 3.0) / edge_width))
                         : growth(v, 1) - growth(0.0, 1);
  if (is_none(law.reverse_knee)) return law.breakdown_current * onset;
  return law.breakdown_current * onset / (1.0 + root(law.breakdown_current / law.reverse_knee) * growth(v, 0.5));
}

}  // namespace

void set_numbers(Junction& junction, const JunctionLaw& law) {
  const auto number = [](const Expr& value) { return value.constant().value(); };
  const auto knee = [&](const Expr& value) { return is_none(value) ? forever : number(value); };
  junction.saturation = number(law.saturation);
  junction.thermal = number(law.thermal);
  junction.breakdown_thermal = number(law.breakdown_thermal);
  junction.breakdown = is_none(law.breakdown)
                           ? forever
                           : number(law.breakdown) - junction.breakdown_thermal *
                                                         std::log(number(law.breakdown_current) / junction.saturation);
  junction.forward_knee = knee(law.forward_knee);
  junction.reverse_knee = knee(law.reverse_knee);
  junction.recombination = {number(law.recombination_saturation), number(law.recombination_thermal),
                            number(law.potential), number(law.grading)};
}

Expr current_of(const Junction& junction, const Expr& voltage) {
  const JunctionLaw law = junction.uncertain.value_or(law_of(junction));
  Expr current = forward_current(law, voltage, junction.is_ngspice_law);
  if (junction.breakdown != forever)
    current = current - breakdown_current(law, voltage, junction.breakdown <= 3 * junction.thermal);
  // The voltage comes first, and so is the first argument of the law.
  if (junction.uncertain) return Expr::node(Expr::Op::sum, {junction.leakage * voltage, current});
  return junction.ratio * current + junction.leakage * voltage;
}

}  // namespace setspice::netlist
