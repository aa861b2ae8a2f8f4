// The junction field-effect transistor of Shichman and Hodges (1968), as SPICE has it.

#include <cmath>

#include "netlist/elements/semiconductors.hpp"

namespace setspice::netlist {

void add_jfet(Device& device, std::vector<std::string> nodes, DeviceModel& model, Settings& own, double area) {
  TransistorParts parts(device, "dgs", std::move(nodes), model.kind == "pjf");
  Settings& settings = model.settings;
  const Temperatures temperatures(device.context(), settings, own);
  parts.add_resistance('d', settings.level("rd", 0) / area);
  parts.add_resistance('s', settings.level("rs", 0) / area);

  const Expr threshold = level_of(settings, {"vto", "vt0"}, -2) +
                         (settings.level("vtotc", 0) - settings.level("tcv", 0)) * temperatures.rise();
  const Expr warming = std::log(1.01) * settings.level("betatce", 0) * temperatures.rise() +
                       settings.level("bex", 0) * smooth_function("log", temperatures.ratio());
  const Expr beta = area * settings.level("beta", 1e-4) * smooth_function("exp", warming);
  const Expr across = parts.voltage('d', 's');
  const auto channel = [&](char end) {
    return power(positive_part(as_one_argument(parts.voltage('g', end)) - threshold), 2.0);
  };
  const Expr modulation = 1.0 + settings.level("lambda", 0) * (positive_part(across) - negative_part(across));
  parts.add('d', 's', Controlled{Quantity::current, beta * (modulation * (channel('s') - channel('d')))}, "ds");

  const Expr emission = settings.positive_level("n", 1);
  const Expr log_warming = temperatures.log_warming(settings, 0) / emission;
  for (const char end : {'s', 'd'}) {
    const std::string name{'g', end};
    parts.add('g', end,
              plain_junction(device, area * settings.positive_level("is", 1e-14), log_warming,
                             emission * temperatures.thermal_voltage()),
              name);
    const Expr grading = device.dialect() == Dialect::ngspice ? 0.5 : settings.level("m", 0.5);
    const Depletion depletion(temperatures, area * settings.level("c" + name, 0), settings.level("pb", 1), grading,
                              settings.level("fc", 0.5));
    add_charge(device, parts.between('g', end), depletion.charge(parts.voltage('g', end)), depletion.capacitance,
               "q" + name);
  }
  if (settings.has("b") && Settings(settings).number("b", 1) == 1) settings.ignore({"b"});
  settings.ignore_if_zero({"isr", "alpha"});
  settings.ignore({"nr", "vk"});  // they only shape those
  parts.finish();
}

}  // namespace setspice::netlist
