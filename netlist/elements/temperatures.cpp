#include "netlist/elements/temperatures.hpp"

namespace setspice::netlist {
namespace {

constexpr double zero_celsius = 273.15;
constexpr double volts_per_kelvin = 1.380649e-23 / 1.602176634e-19;

/// Of silicon, by Varshni's formula.
Expr band_gap(const Expr& kelvin) { return 1.16 - 7.02e-4 * kelvin * kelvin / (kelvin + 1108.0); }

}  // namespace

Temperatures::Temperatures(const Context& context, Settings& model, Settings& own)
    : kelvin_(own.level("temp", context.temperature + own.level("dtemp", 0)) + zero_celsius),
      nominal_(model.number("tnom", model.number("tref", model.number("t_measured", context.nominal_temperature))) +
               zero_celsius) {}

Expr Temperatures::thermal_voltage() const { return volts_per_kelvin * kelvin_; }

Expr Temperatures::log_warming(Settings& model) const {
  return model.level("eg", 1.11) / volts_per_kelvin * (1 / nominal_ - 1.0 / kelvin_) +
         model.level("xti", 3) * smooth_function("log", ratio());
}

Expr Temperatures::potential(const Expr& measured) const {
  return (measured - band_gap(nominal_)) * ratio() + band_gap(kelvin_) -
         3.0 * thermal_voltage() * smooth_function("log", ratio());
}

}  // namespace setspice::netlist
