#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "netlist/elements/device.hpp"
#include "netlist/expression/builtins.hpp"
#include "netlist/expression/number.hpp"

namespace setspice::netlist {
namespace {

/// The value of an R, L or C, and the settings that it has not used up.
struct Passive {
  Expr value;
  double multiplier = 1;
  double factor = 1;  ///< that temperature and `scale` put on the value
  Settings settings;
  bool is_stored = false;  ///< the value is the charge or the flux itself
};

Expr temperature_factor(const Device& device, Settings& own, Settings& model) {
  std::vector<double> of_model = model.list("tc");
  of_model.resize(2);
  const std::vector<double> listed = own.list("tc");
  std::vector<Expr> tc;
  for (std::size_t i = 0; i < 2; ++i) {
    const std::string name = fmt::format("tc{}", i + 1);
    const Expr inherited = model.level(name, of_model[i]);
    tc.push_back(own.level(name, i < listed.size() ? listed[i] : inherited));
  }
  const Context& context = device.context();
  const Expr rise = own.level("temp", context.temperature + own.level("dtemp", 0)) -
                    model.number("tnom", context.nominal_temperature);
  const double percent_per_kelvin = own.number("tce", model.number("tce", 0));
  if (percent_per_kelvin != 0) return smooth_function("exp", std::log(1.01) * percent_per_kelvin * rise);
  return 1.0 + (tc[0] + tc[1] * rise) * rise;
}

std::optional<Expr> written_value(Device& device, std::string_view letter) {
  device.skip(",");
  if (device.at_end() || device.at_setting()) return {};
  const std::string word(device.peek());
  if (const auto coded = read_resistor_code(word); coded && letter == "r" && !device.scope().sees_parameter(word)) {
    device.word("a value");
    return *coded;
  }
  return device.value();
}

/// `tol=` is in percent, with or without the sign.
Expr with_written_tolerance(const Device& device, Settings& settings, const Expr& value) {
  auto cursor = settings.take("tol");
  if (!cursor) return value;
  const Position at = cursor->position();
  return device.context().variations.vary({device.name(), at, value, cursor->level() / 100.0, true});
}

/// The value may stand before or after a model, or be a setting. A model's value is a factor on it, or the default.
/// In a law of charge or flux, x is `own_signal`.
Passive read_passive(Device& device, std::string_view letter, std::string_view quantity, const Expr& own_signal = {}) {
  DeviceModel model;
  if (device.at_model() && !device.scope().sees_parameter(std::string(device.peek()))) model = device.model();
  std::optional<Expr> value = written_value(device, letter);
  if (device.at_model()) model = device.model();
  Passive passive{.settings = Settings(device)};
  Settings& own = passive.settings;
  for (const std::string_view key : {letter, quantity, std::string_view("value")}) {
    if (auto cursor = own.take(key)) value = cursor->expression();
  }
  const auto of_model = [&](std::string_view name) {
    return model.settings.has(name) ? std::optional(model.settings.level(name, 0)) : std::nullopt;
  };
  const auto factor = of_model(letter);
  if (!value) {
    value = factor ? factor : of_model(quantity.substr(0, 3));
  } else if (factor && (model.kind.size() > 1 || device.dialect() == Dialect::xyce)) {  // PSpice's RES, CAP and IND
    value = *factor * *value;
  }
  const std::string_view law = letter == "c" ? "q" : letter == "l" ? "flux" : "";
  if (const auto cursor = own.take(law)) {
    Scope with_x = device.scope().nested();
    with_x.bind("x", own_signal);
    value = with_x.evaluate(Cursor(*cursor).syntax(Extent::expression), device.card());
    passive.is_stored = true;
  }
  if (!value) device.refuse(fmt::format("has no {}", quantity));
  const Expr scale = own.number("scale", 1) * temperature_factor(device, own, model.settings);
  passive.factor = device.context().variations.nominal(scale).constant().value_or(1);
  passive.value = with_written_tolerance(device, own, scale * device.stepped(*value));
  if (own.has("ac")) device.circuit().other_in_ac.push_back(device.name());
  passive.multiplier = own.positive("m", 1);
  own.ignore({"pwr", "mfg", "pn", "type", "v", "irms", "ipk", "noisy", "noise", "noiseless", "ac"});
  model.settings.warn_of_rest(device.name());
  return passive;
}

/// The size of a law's slope where all signals are 0, or failing that, of a usual part.
double scale_of(const Device& device, const Expr& law, const Expr& own_signal, bool is_stored, double usual) {
  constexpr double small = 1e-4;
  std::set<std::string> names;
  const Expr nominal = device.context().variations.nominal(law);
  collect_signals(nominal, names);
  SignalValues origin;
  for (const std::string& name : names) origin[name] = 0;
  SignalValues beside = origin;
  names.clear();
  collect_signals(own_signal, names);
  if (!names.empty()) beside[*names.begin()] = small;
  try {
    const double at_origin = substitute(nominal, origin).constant().value_or(0);
    const double size =
        std::abs(is_stored ? (substitute(nominal, beside).constant().value_or(0) - at_origin) / small : at_origin);
    return size > 0 ? size : usual;
  } catch (const Error&) {  // it has no value there
    return usual;
  }
}

/// The rate of a charge or a flux, or a capacitance or an inductance times the rate of `own_signal`.
void add_storing_law(Device& device, const Terminals& at, Quantity quantity, const Expr& law, const Expr& own_signal,
                     bool is_stored) {
  const double scale = scale_of(device, law, own_signal, is_stored, quantity == Quantity::current ? 1e-9 : 1e-3);
  if (is_stored) {
    device.add(at, StoredLaw{quantity, law / scale, scale});
    return;
  }
  const std::string rate =
      device.add({std::string(ground), std::string(ground)}, StoredLaw{Quantity::current, own_signal, scale}, "rate");
  device.add(at, Controlled{quantity, law / scale * current(rate)});
}

void add_shunts(Device& device, const Terminals& at, Passive& passive) {
  const Expr resistance = passive.settings.level("rpar", 0);
  const Expr capacitance = passive.settings.level("cpar", 0);
  if (resistance.constant() != 0.0) device.add(at, device.resistor(resistance / passive.multiplier), "rpar");
  if (capacitance.constant() != 0.0) device.add(at, device.capacitor(capacitance * passive.multiplier), "cpar");
}

std::optional<double> initial_value(Device& device, Settings& settings) {
  auto value = settings.number("ic");
  if (const auto stepped = device.stepped_setting(":ic")) value = stepped;
  const auto& timing = device.context().timing;
  if (!value || !timing || timing->step == 0 || timing->uic) return value;
  if (device.dialect() == Dialect::ngspice || device.dialect() == Dialect::hspice) {
    device.remark(fmt::format("IC= is ignored by a .tran without uic, as in {}", name_of(device.dialect())));
  } else {
    device.circuit().held.push_back(device.name());
    if (device.context().parsed.guesses_dialect())
      device.remark(
          fmt::format("IC= is held without uic, as in {}; ngspice would ignore it", name_of(device.dialect())));
  }
  return value;
}

bool turns_back(const Point& a, const Point& b, const Point& c) {
  return (a.x == b.x && b.x == c.x && (b.y - a.y) * (c.y - b.y) < 0) ||
         (a.y == b.y && b.y == c.y && (b.x - a.x) * (c.x - b.x) < 0);
}

void check_curve(const Device& device, const std::vector<Point>& points) {
  if (points.size() < 2) device.refuse("needs at least two points");
  for (std::size_t i = 1; i < points.size(); ++i) {
    if (points[i].x == points[i - 1].x && points[i].y == points[i - 1].y) {
      device.refuse(fmt::format("has the point ({:g}, {:g}) twice", points[i].x, points[i].y));
    }
    if (i > 1 && turns_back(points[i - 2], points[i - 1], points[i])) {
      device.refuse(fmt::format("runs back over itself at ({:g}, {:g})", points[i - 1].x, points[i - 1].y));
    }
  }
  if (!std::ranges::is_sorted(points, {}, &Point::x) && !std::ranges::is_sorted(points, {}, &Point::y)) {
    device.refuse("has a curve on which both the voltage and the current descend somewhere",
                  "list the points as voltage, current, so that one of the two never descends");
  }
}

std::vector<Point> simplis_points(Device& device) {
  DeviceModel model = device.model();
  std::vector<Point> points;
  for (std::size_t i = 0; model.settings.has(fmt::format("x{}", i)); ++i) {
    const auto y = model.settings.number(fmt::format("y{}", i));
    if (!y) device.refuse(fmt::format("has a model without y{}", i));
    points.push_back({model.settings.number(fmt::format("x{}", i), 0), *y});
  }
  const double segments = static_cast<double>(points.size()) - 1;
  if (model.settings.number("nseg", segments) != segments)
    device.refuse("has a model whose points do not match its nseg");
  model.settings.warn_of_rest(device.name());
  return points;
}

void add_curve(Device& device, const Terminals& at, std::vector<Point> points) {
  check_curve(device, points);
  Settings settings(device);
  const double multiplier = settings.positive("m", 1);
  for (Point& point : points) point.y *= multiplier;
  Curve curve{std::move(points)};
  curve.ratio = device.toleranced(with_written_tolerance(device, settings, 1.0), "current").ratio;
  if (const auto start = settings.number("ic")) {
    if (*start < 1 || *start >= static_cast<double>(curve.points.size()))
      device.refuse("has no such segment to start in");
    curve.start = static_cast<std::size_t>(*start) - 1;
  }
  settings.warn_of_rest(device.name());
  device.add(at, std::move(curve));
}

}  // namespace

void read_resistor(Device& device) {
  const Terminals at = device.terminals();
  if (device.accept_word("pwl")) {
    device.accept("=");
    return add_curve(device, at, pairs_of(device.numbers()));
  }
  if (device.at_model() && Device(device).model().kind.ends_with("pwlr"))
    return add_curve(device, at, simplis_points(device));
  Passive passive = read_passive(device, "r", "resistance");
  device.add(at, device.resistor(passive.value / passive.multiplier));
  device.set_value_factor(passive.factor / passive.multiplier);
  passive.settings.warn_of_rest(device.name());
}

void read_capacitor(Device& device) {
  Terminals at = device.terminals();
  Passive passive = read_passive(device, "c", "capacitance", at.across());
  Settings& settings = passive.settings;
  const double m = passive.multiplier;
  const Terminals outer = at;
  if (const Expr r = settings.level("rser", 0); r.constant() != 0.0)
    at = device.in_series(at, device.resistor(r / m), "rser");
  if (const Expr l = settings.level("lser", 0); l.constant() != 0.0) {
    const Terminals rest = device.in_series(at, device.inductor(l / m), "lser");
    if (const Expr r = settings.level("rlshunt", 0); r.constant() != 0.0)
      device.add({at.plus, rest.plus}, device.resistor(r / m), "rlshunt");
    at = rest;
  }
  if (passive.is_stored || !is_of_tolerances(passive.value)) {
    if (at.plus != outer.plus) device.refuse("has a law of its voltage, so it takes no rser or lser");
    add_storing_law(device, at, Quantity::current, passive.value * m, at.across(), passive.is_stored);
  } else {
    device.add(at, device.capacitor(passive.value * m, initial_value(device, settings)));
  }
  device.set_value_factor(passive.factor * m);
  add_shunts(device, outer, passive);
  settings.warn_of_rest(device.name());
}

void read_inductor(Device& device) {
  const Terminals outer = device.terminals();
  Passive passive = read_passive(device, "l", "inductance", current(device.name()));
  Expr resistance = passive.settings.level("rser", 0);
  if (device.dialect() == Dialect::ltspice && !passive.settings.has("rser") &&
      !device.scope().couples(device.card().head())) {
    resistance = 1e-3;
    device.remark("a series resistance of 1 mohm is added, as in LTspice; Rser=0 leaves it out");
  }
  resistance = resistance / passive.multiplier + device.context().series_resistance;
  const Terminals at =
      resistance.constant() == 0.0 ? outer : device.in_series(outer, device.resistor(resistance), "rser");
  if (passive.is_stored || !is_of_tolerances(passive.value)) {
    if (passive.multiplier != 1) device.refuse("has a law of its current, so it takes no m");
    add_storing_law(device, at, Quantity::voltage, passive.value, current(device.name()), passive.is_stored);
  } else {
    device.add(at, device.inductor(passive.value / passive.multiplier, initial_value(device, passive.settings)));
  }
  device.set_value_factor(passive.factor / passive.multiplier);
  add_shunts(device, outer, passive);
  passive.settings.warn_of_rest(device.name());
}

void read_coupling(Device& device) {
  Coupling coupling{device.name(), device.card().position()};
  const auto is_last_word = [&] { return device.peek().size() == device.rest().size(); };
  for (device.skip_punctuation(); device.peek().starts_with('l') && !is_last_word(); device.skip_punctuation()) {
    const std::string signal = device.control_current().name();
    coupling.inductors.push_back(signal.substr(2, signal.size() - 3));
  }
  if (coupling.inductors.size() < 2) device.fail("expected the name of an inductor");
  if (device.accept_word("k")) device.expect("=");
  coupling.factor = device.number();
  if (!device.at_end()) device.refuse("has a model of a core, which setspice cannot model");
  if (std::abs(coupling.factor) > 1 + 1e-12)
    device.refuse(fmt::format("has the factor {:g}, which is beyond 1", coupling.factor));
  coupling.factor = std::clamp(coupling.factor, -1.0, 1.0);
  device.circuit().couplings.push_back(std::move(coupling));
}

}  // namespace setspice::netlist
