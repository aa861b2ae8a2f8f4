#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "netlist/elements/semiconductors.hpp"

namespace setspice::netlist {
namespace {

bool is_ideal(const Settings& model) {
  return std::ranges::any_of(std::initializer_list<std::string_view>{"ron", "roff", "vfwd", "vrev", "rrev"},
                             [&](std::string_view name) { return model.has(name); });
}

void add_recombination(const Device& device, Settings& model, const Temperatures& temperatures, double area,
                       JunctionLaw& law) {
  const Expr emission = model.positive_level("nr", device.dialect() == Dialect::ngspice ? 1 : 2);
  const Expr potential = temperatures.potential(model.level("vj", model.level("pb", 1)));
  const Expr saturation = area * model.level("isr", 0);
  law.grading = model.level("m", model.level("mj", 0.5));
  law.recombination_thermal = emission * temperatures.thermal_voltage();
  if (saturation.constant() == 0.0) return;
  if (device.nominal(saturation) < 0 || device.nominal(potential) <= 0) device.refuse("needs an isr and a vj above 0");
  law.recombination_saturation = saturation * smooth_function("exp", temperatures.log_warming(model) / emission);
  law.potential = potential;
}

/// The current at BV is IBV, as nearly as SPICE makes it so.
void add_breakdown(const Device& device, Settings& model, const Temperatures& temperatures, const Expr& knee_current,
                   JunctionLaw& law) {
  const Expr written = model.level("bv", model.level("vb", 0));
  const Expr voltage = std::copysign(1.0, device.nominal(written)) * written *
                           temperatures.quadratic(model.level("tbv1", 0), model.level("tbv2", 0)) -
                       model.level("tcv", 0) * temperatures.rise();
  if (written.constant() == 0.0) return;
  law.breakdown = voltage;
  law.breakdown_current =
      law.saturation + maximum(knee_current - law.saturation * voltage / temperatures.thermal_voltage(), 0.0);
}

Junction junction(const Device& device, Settings& model, const Temperatures& temperatures, double area, double copies) {
  const Context& context = device.context();
  const bool is_ngspice = device.dialect() == Dialect::ngspice;
  const Expr emission = model.positive_level("n", 1);
  const auto knee = [&](const Expr& current) { return device.nominal(current) > 0 ? area * copies * current : 0.0; };
  JunctionLaw law{
      .thermal = emission * temperatures.thermal_voltage(),
      .breakdown_thermal = model.positive_level("nbv", is_ngspice ? emission : 1.0) * temperatures.thermal_voltage(),
      .forward_knee =
          knee(model.level("ikf", model.level("ik", 0))) * temperatures.quadratic(model.level("tikf", 0), 0),
      .reverse_knee = knee(model.level("ikr", 0))};
  add_recombination(device, model, temperatures, area * copies, law);

  Expr saturation = model.positive_level("is", model.positive_level("js", 1e-14));
  if (is_ngspice && device.nominal(saturation) < context.least_saturation) {
    device.remark(
        fmt::format("is is raised to {:g}, as in ngspice; .options epsmin sets that", context.least_saturation));
    saturation = context.least_saturation / device.nominal(saturation) * saturation;
  }
  const Expr warming = temperatures.log_warming(model) / emission;
  law.saturation = area * copies * saturation * smooth_function("exp", warming);
  law.log_saturation = smooth_function("log", area * copies * saturation) + warming;
  add_breakdown(device, model, temperatures,
                (is_ngspice ? 1 : area) * copies * model.positive_level("ibv", model.level("ib", 1e-3)), law);
  return device.junction(law, is_ngspice || device.dialect() == Dialect::hspice);
}

Depletion depletion_of(Settings& model, const Temperatures& temperatures, double area, const Expr& default_potential) {
  const Expr grading =
      level_of(model, {"m", "mj"}, 0.5) * temperatures.quadratic(model.level("tm1", 0), model.level("tm2", 0));
  constexpr double steepest = 0.9;  // as in ngspice
  return {temperatures, area * level_of(model, {"cjo", "cj0", "cj"}, 0),
          level_of(model, {"vj", "pb"}, default_potential), grading.constant() ? minimum(grading, steepest) : grading,
          model.level("fc", 0.5)};
}

}  // namespace

Curve ideal_diode(Settings& model, double default_off_resistance, double area) {
  const double on = model.number("ron", 1);
  const double off = model.positive("roff", default_off_resistance);
  const double forward = model.number("vfwd", 0);
  const double reverse = -std::abs(model.number("vrev", forever));
  const double breakdown = model.number("rrev", on);
  if (on < 0 || breakdown < 0 || reverse >= forward)
    throw Error({}, "the ideal diode has a negative resistance, or vrev above vfwd");
  // An end segment spans a volt, or if it is upright, an ampere.
  const auto beyond = [](Point knee, double resistance, double sign) {
    return resistance == 0 ? Point{knee.x, knee.y + sign} : Point{knee.x + sign, knee.y + sign / resistance};
  };
  const double low = reverse == -forever ? std::min(0.0, forward) - 1 : reverse;
  Curve curve{{{low, low / off}, {forward, forward / off}}};
  curve.points.push_back(beyond(curve.points.back(), on, 1));
  if (reverse != -forever) curve.points.insert(curve.points.begin(), beyond(curve.points.front(), breakdown, -1));
  for (Point& point : curve.points) point.y *= area;
  model.ignore_if_zero({"epsilon", "revepsilon"});
  return curve;
}

Controlled uncertain_diode(const Expr& across, const Expr& knee, const Expr& on_conductance, double off_conductance) {
  return {Quantity::current,
          off_conductance * across + (on_conductance - off_conductance) * maximum(across - knee, 0.0), true};
}

Expr add_junction_diode(Device& device, Terminals at, Settings& model, const Temperatures& temperatures, double area,
                        double copies, const std::string& suffix, std::string_view resistance,
                        const Expr& default_potential) {
  const std::string stem = fmt::format("t{}", resistance);
  const Expr warming = temperatures.quadratic(level_of(model, {stem + "1", stem}, 0), model.level(stem + "2", 0));
  if (const Expr r = model.level(resistance, 0); !is_zero(r))
    at = device.in_series(at, device.resistor(warming / (area * copies) * r), resistance);
  const std::string name = device.add(at, junction(device, model, temperatures, area, copies), suffix);
  const Depletion depletion = depletion_of(model, temperatures, area * copies, default_potential);
  const Expr transit = model.level("tt", 0) * temperatures.quadratic(model.level("ttt1", 0), model.level("ttt2", 0));
  add_charge(device, at, transit * conduction_of(name) + depletion.charge(at.across()), depletion.capacitance,
             suffix + "q", name);
  model.ignore({"fcs", "cta", "tpb"});  // they act only with a side wall, or with another law of temperature
  return current(name);
}

void read_diode(Device& device) {
  const Terminals at = device.terminals();
  DeviceModel model = device.model({"d", "sidiode"});
  const double written_area = device.at_value() ? device.number() : 1;
  Settings own(device);
  const double copies = own.positive("m", 1);
  const double area = own.positive("area", written_area) * copies;
  if (!(area > 0)) device.refuse("has an area that is not above 0");
  own.ignore({"off"});
  const bool breaks_down = model.settings.has("vrev");
  const Expr knee = breaks_down ? 0.0 : model.settings.level("vfwd", 0);
  const Expr on = breaks_down ? 1.0 : model.settings.level("ron", 1);
  if (!knee.constant() || !on.constant()) {
    if (device.toleranced(on, "ron").nominal == 0) device.refuse("needs a ron above 0 for the tolerance on its vfwd");
    const double off = model.settings.positive("roff", 1 / device.context().gmin);
    model.settings.ignore({"rrev"});
    model.settings.ignore_if_zero({"epsilon", "revepsilon"});
    device.add(at, uncertain_diode(at.across(), knee, area / on, area / off));
  } else if (is_ideal(model.settings)) {
    device.add(at, ideal_diode(model.settings, 1 / device.context().gmin, area));
  } else {
    Settings& settings = model.settings;
    add_junction_diode(device, at, settings, Temperatures(device.context(), settings, own), area / copies, copies, "",
                       "rs", 1);
    if (!own.has("pj") && !settings.has("pj")) settings.ignore({"jsw", "isw", "cjp", "cjsw", "php", "mjsw"});
    settings.ignore_if_zero({"ibvl"});
    settings.ignore({"nbvl", "bv_max", "fv_max", "id_max", "pd_max", "te_max"});
  }
  if (is_ideal(model.settings)) {
    const Depletion depletion =
        depletion_of(model.settings, Temperatures(device.context(), model.settings, own), area, 1);
    add_charge(device, at, depletion.charge(at.across()), depletion.capacitance, "q");
    model.settings.ignore_if_zero({"tt"});
  }
  own.warn_of_rest(device.name());
  model.settings.warn_of_rest(device.name());
}

}  // namespace setspice::netlist
