#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "netlist/elements/device.hpp"

namespace setspice::netlist {
namespace {

constexpr double zero_celsius = 273.15;
constexpr double volts_per_kelvin = 1.380649e-23 / 1.602176634e-19;

bool is_ideal(const Settings& model) {
  return std::ranges::any_of(std::initializer_list<std::string_view>{"ron", "roff", "vfwd", "vrev", "rrev"},
                             [&](std::string_view name) { return model.has(name); });
}

/// A junction's temperature, and that at which its model was measured.
struct Temperatures {
  double kelvin = 0;
  double nominal = 0;

  double rise() const { return kelvin - nominal; }
  double ratio() const { return kelvin / nominal; }
  double thermal_voltage() const { return volts_per_kelvin * kelvin; }
  /// 1 + first * rise + second * rise^2
  double quadratic(double first, double second) const { return 1 + (first + second * rise()) * rise(); }
};

Temperatures temperatures_of(const Context& context, Settings& model, Settings& own) {
  return {own.number("temp", context.temperature + own.number("dtemp", 0)) + zero_celsius,
          model.number("tnom", model.number("tref", model.number("t_measured", context.nominal_temperature))) +
              zero_celsius};
}

/// What a saturation current is multiplied by.
double warming_of(Settings& model, const Temperatures& temperatures, double emission) {
  const double gap = (temperatures.ratio() - 1) * model.number("eg", 1.11) / temperatures.thermal_voltage();
  return std::exp((gap + model.number("xti", 3) * std::log(temperatures.ratio())) / emission);
}

Junction::Recombination recombination_of(const Device& device, Settings& model, const Temperatures& temperatures,
                                         double area) {
  const auto band_gap = [](double kelvin) { return 1.16 - 7.02e-4 * kelvin * kelvin / (kelvin + 1108); };
  const double emission = model.positive("nr", device.dialect() == Dialect::ngspice ? 1 : 2);
  const double ratio = temperatures.ratio();
  const double potential = (model.number("vj", model.number("pb", 1)) - band_gap(temperatures.nominal)) * ratio +
                           band_gap(temperatures.kelvin) - 3 * temperatures.thermal_voltage() * std::log(ratio);
  const double saturation = area * model.number("isr", 0) * warming_of(model, temperatures, emission);
  if (saturation < 0 || (saturation > 0 && potential <= 0)) device.refuse("needs an isr and a vj above 0");
  return {saturation, emission * temperatures.thermal_voltage(), saturation > 0 ? potential : 1,
          model.number("m", model.number("mj", 0.5))};
}

/// The knee is moved so that the current at BV is IBV.
double breakdown_of(Settings& model, const Temperatures& temperatures, const Junction& law, double knee_current) {
  const double written = std::abs(model.number("bv", model.number("vb", 0)));
  const double voltage = written * temperatures.quadratic(model.number("tbv1", 0), model.number("tbv2", 0)) -
                         model.number("tcv", 0) * temperatures.rise();
  if (written == 0) return forever;
  const double excess = knee_current / law.saturation - voltage / temperatures.thermal_voltage();
  return excess > 0 ? voltage - law.breakdown_thermal * std::log1p(excess) : voltage;
}

Junction junction(const Device& device, Settings& model, const Temperatures& temperatures, double area, double copies) {
  const Context& context = device.context();
  const bool is_ngspice = device.dialect() == Dialect::ngspice;
  const double emission = model.positive("n", 1);
  const auto knee = [&](double current) { return current > 0 ? area * copies * current : forever; };
  Junction law{.thermal = emission * temperatures.thermal_voltage(),
               .breakdown_thermal = model.positive("nbv", is_ngspice ? emission : 1) * temperatures.thermal_voltage(),
               .leakage = context.gmin,
               .forward_knee = knee(model.number("ikf", model.number("ik", 0))),
               .reverse_knee = knee(model.number("ikr", 0)),
               .recombination = recombination_of(device, model, temperatures, area * copies),
               .is_ngspice_law = is_ngspice || device.dialect() == Dialect::hspice};
  law.forward_knee *= temperatures.quadratic(model.number("tikf", 0), 0);

  // The ratio is of the whole current, so the rest of the law must not move with IS.
  const bool is_plain = !model.has("bv") && law.forward_knee == forever && law.recombination.saturation == 0;
  Toleranced saturation{model.positive("js", 1e-14)};
  if (is_plain) saturation = device.toleranced(model.level("is", saturation.nominal), "saturation current");
  if (saturation.ratio.constant()) saturation.nominal = model.positive("is", saturation.nominal);
  if (is_ngspice && saturation.nominal < context.least_saturation) {
    device.remark(
        fmt::format("is is raised to {:g}, as in ngspice; .options epsmin sets that", context.least_saturation));
    saturation.nominal = context.least_saturation;
  }
  law.ratio = saturation.ratio;
  law.saturation = area * copies * saturation.nominal * warming_of(model, temperatures, emission);
  const double knee_current = (is_ngspice ? 1 : area) * copies * model.positive("ibv", model.number("ib", 1e-3));
  law.breakdown = breakdown_of(model, temperatures, law, knee_current);
  return law;
}

/// Until charge is modelled, the verdicts are told of it.
void omit_charge(const Device& device, Settings& model) {
  std::vector<std::string> given;
  for (const char* name : {"cjo", "cj0", "cj", "tt"}) {
    if (auto value = model.take(name); value && value->level(Extent::expression).constant() != 0.0)
      given.emplace_back(name);
  }
  model.ignore({"vj", "pb", "m", "mj", "fc", "fcs", "cta", "tpb", "ttt1", "ttt2", "tm1", "tm2"});  // they shape it
  if (given.empty()) return;
  device.remark(
      fmt::format("{} {} ignored, so the junction stores no charge", list_of(given), given.size() == 1 ? "is" : "are"));
  device.context().diagnostics.omit({"charge", "the stored charge", device.name()});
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

void read_diode(Device& device) {
  Terminals at = device.terminals();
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
    const Temperatures temperatures = temperatures_of(device.context(), settings, own);
    const double warming =
        temperatures.quadratic(settings.number("trs1", settings.number("trs", 0)), settings.number("trs2", 0));
    if (const Expr r = settings.level("rs", 0); r.constant() != 0.0)
      at = device.in_series(at, device.resistor(warming / area * r), "rs");
    device.add(at, junction(device, settings, temperatures, area / copies, copies));
    if (!own.has("pj") && !settings.has("pj")) settings.ignore({"jsw", "isw", "cjp", "cjsw", "php", "mjsw"});
    settings.ignore_if_zero({"ibvl"});
    settings.ignore({"nbvl", "bv_max", "fv_max", "id_max", "pd_max", "te_max"});
  }
  omit_charge(device, model.settings);
  own.warn_of_rest(device.name());
  model.settings.warn_of_rest(device.name());
}

}  // namespace setspice::netlist
