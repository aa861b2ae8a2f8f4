#include <algorithm>
#include <cmath>

#include "setspice/netlist/elements/device.hpp"

namespace setspice::netlist {
namespace {

constexpr double zero_celsius = 273.15;
constexpr double volts_per_kelvin = 1.380649e-23 / 1.602176634e-19;

bool is_ideal(const Settings& model) {
  return std::ranges::any_of(std::initializer_list<std::string_view>{"ron", "roff", "vfwd", "vrev", "rrev"},
                             [&](std::string_view name) { return model.has(name); });
}

/// SPICE's junction, without its stored charge.
Junction junction(const Device& device, Settings& model, Settings& own, double area) {
  const Context& context = device.context();
  const double kelvin = own.number("temp", context.temperature + own.number("dtemp", 0)) + zero_celsius;
  const double warming = kelvin / (model.number("tnom", context.nominal_temperature) + zero_celsius);
  const double emission = model.positive("n", 1);
  Junction law{.thermal = emission * volts_per_kelvin * kelvin, .leakage = context.gmin};
  Toleranced saturation{model.positive("js", 1e-14)};
  // With breakdown, the knee would move with it.
  if (!model.has("bv")) saturation = device.toleranced(model.level("is", saturation.nominal), "saturation current");
  if (saturation.ratio.constant()) saturation.nominal = model.positive("is", saturation.nominal);
  law.ratio = saturation.ratio;
  law.saturation = area * saturation.nominal * std::exp((warming - 1) * model.number("eg", 1.11) / law.thermal) *
                   std::pow(warming, model.number("xti", 3) / emission);
  // The knee is moved so that the current at BV is IBV.
  const double knee_current = area * model.positive("ibv", 1e-3);
  law.breakdown = std::abs(model.number("bv", forever));
  if (law.breakdown == 0) law.breakdown = forever;
  if (knee_current > law.saturation * law.breakdown / law.thermal) {
    law.breakdown -= law.thermal * std::log1p(knee_current / law.saturation - law.breakdown / law.thermal);
  }
  model.ignore({"vj", "pb", "m", "mj", "fc"});  // they only shape the capacitance
  model.ignore_if_zero({"cjo", "cj0", "cj", "tt", "isr", "ikf"});
  return law;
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
  model.ignore_if_zero({"epsilon", "revepsilon", "cjo"});
  return curve;
}

Controlled uncertain_diode(const Expr& across, const Expr& knee, const Expr& on_conductance, double off_conductance) {
  return {Quantity::current,
          off_conductance * across + (on_conductance - off_conductance) * maximum(across - knee, 0.0), true};
}

void read_diode(Device& device) {
  Terminals at = device.terminals();
  DeviceModel model = device.model({"d", "sidiode"});
  const double written_area = device.at_value() ? device.number() : 1;
  Settings own(device);
  const double area = own.positive("area", written_area) * own.positive("m", 1);
  if (!(area > 0)) device.refuse("has an area that is not above 0");
  own.ignore({"off"});
  const bool breaks_down = model.settings.has("vrev");
  const Expr knee = breaks_down ? 0.0 : model.settings.level("vfwd", 0);
  const Expr on = breaks_down ? 1.0 : model.settings.level("ron", 1);
  if (!knee.constant() || !on.constant()) {
    if (device.toleranced(on, "ron").nominal == 0) device.refuse("needs a ron above 0 for the tolerance on its vfwd");
    const double off = model.settings.positive("roff", 1 / device.context().gmin);
    model.settings.ignore({"rrev"});
    model.settings.ignore_if_zero({"epsilon", "revepsilon", "cjo"});
    device.add(at, uncertain_diode(at.across(), knee, area / on, area / off));
  } else if (is_ideal(model.settings)) {
    device.add(at, ideal_diode(model.settings, 1 / device.context().gmin, area));
  } else {
    if (const Expr r = model.settings.level("rs", 0); r.constant() != 0.0)
      at = device.in_series(at, device.resistor(r / area), "rs");
    device.add(at, junction(device, model.settings, own, area));
  }
  own.warn_of_rest(device.name());
  model.settings.warn_of_rest(device.name());
}

}  // namespace setspice::netlist
