#include "netlist/elements/temperatures.hpp"

namespace setspice::netlist {
namespace {

constexpr double zero_celsius = 273.15;
constexpr double volts_per_kelvin = 1.380649e-23 / 1.602176634e-19;

/// Of silicon, by Varshni's formula.
Expr band_gap(const Expr& kelvin) { return 1.16 - 7.02e-4 * kelvin * kelvin / (kelvin + 1108.0); }

Expr potential_at(const Expr& kelvin, double nominal, const Expr& measured) {
  if (kelvin.constant() == nominal) return measured;
  return (measured - band_gap(nominal)) * (kelvin / nominal) + band_gap(kelvin) -
         3 * volts_per_kelvin * kelvin * smooth_function("log", kelvin / nominal);
}

}  // namespace

Temperatures::Temperatures(const Context& context, Settings& model, Settings& own)
    : kelvin_(own.level("temp", context.temperature + own.level("dtemp", 0)) + zero_celsius),
      nominal_(model.number("tnom", model.number("tref", model.number("t_measured", context.nominal_temperature))) +
               zero_celsius) {}

Expr Temperatures::thermal_voltage() const { return volts_per_kelvin * kelvin_; }

Expr Temperatures::log_warming(Settings& model, double default_xti) const {
  return model.level("eg", 1.11) / volts_per_kelvin * (1 / nominal_ - 1.0 / kelvin_) +
         model.level("xti", default_xti) * smooth_function("log", ratio());
}

Expr Temperatures::potential(const Expr& measured) const { return potential_at(kelvin_, nominal_, measured); }

Expr Temperatures::capacitance(const Expr& measured_potential, const Expr& grading) const {
  constexpr double reference = 300.15;
  const Expr base = potential_at(reference, nominal_, measured_potential);
  const auto factor = [&](const Expr& kelvin, const Expr& own) {
    return 1.0 + grading * (4e-4 * (kelvin - reference) - (own / base - 1.0));
  };
  return factor(kelvin_, potential(measured_potential)) / factor(nominal_, measured_potential);
}

Expr Temperatures::gap_loss() const { return band_gap(nominal_) - band_gap(kelvin_); }
Expr Temperatures::log_warming_by_gap() const {
  return nominal_gap() / nominal_thermal_voltage() - band_gap(kelvin_) / thermal_voltage();
}
double Temperatures::nominal_thermal_voltage() const { return volts_per_kelvin * nominal_; }
double Temperatures::nominal_gap() const { return band_gap(nominal_).constant().value(); }

}  // namespace setspice::netlist
