#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "netlist/elements/device.hpp"

namespace setspice::netlist {
namespace {

const std::vector<std::string>& switch_kinds() {
  static const std::vector<std::string> kinds{"sw", "csw", "vswitch", "iswitch", "switch", "vcsw"};
  return kinds;
}

/// PSpice's law: the logarithm of the resistance is a cubic between the controls `off` and `on`.
Resistor smooth_switch(const Expr& control, double on, double off, const Expr& on_resistance, double off_resistance) {
  if (on == off) throw Error({}, "the switch's on and off levels are the same");
  const Expr z = clamp((2.0 * control - (on + off)) / (on - off), -1.0, 1.0);
  return {smooth_function("sqrt", on_resistance * off_resistance) *
          smooth_function("exp",
                          smooth_function("log", on_resistance / off_resistance) * (0.75 * z - 0.25 * power(z, 3.0)))};
}

/// The first of the names that the model has.
std::optional<double> any_of(Settings& model, std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    if (model.has(name)) return model.number(name);
  }
  return {};
}

std::optional<bool> starting_state(Settings& own) {
  if (auto cursor = own.take("ic")) return cursor->peek().starts_with("close");
  if (own.flag("on")) return true;
  return own.flag("off") ? std::optional(false) : std::nullopt;
}

void add_switch(Device& device, Terminals at, Expr control, DeviceModel& model, std::optional<bool> starts_closed) {
  Settings& settings = model.settings;
  const bool is_smooth_kind = model.kind.ends_with("switch");
  Expr on_resistance = settings.level("ron", 1);
  const double off_resistance = settings.positive("roff", is_smooth_kind ? 1e6 : 1 / device.context().gmin);
  if (on_resistance.constant() == 0.0) {
    on_resistance = 1e-9;
    device.remark("ron=0 is taken as 1 nohm");
  }
  const Toleranced closed = device.toleranced(on_resistance, "ron");
  if (closed.nominal < 0) device.refuse("has a negative ron");
  if (const double v = settings.number("vser", 0); v != 0)
    at = device.in_series(at, Source{Quantity::voltage, v}, "vser");
  if (const double l = settings.number("lser", 0); l != 0) at = device.in_series(at, Inductor{l}, "lser");

  const bool has_threshold = settings.has("vt") || settings.has("it") || settings.has("vh") || settings.has("ih");
  control = control - settings.level(settings.has("vt") ? "vt" : settings.has("it") ? "it" : "th", 0);
  const double band = any_of(settings, {"vh", "ih"}).value_or(settings.number("hystwd", 0) / 2);
  if (const auto logic = settings.take("logic"); logic && logic->peek() == "neg") control = -control;
  if (is_smooth_kind && !has_threshold) {
    const double on = any_of(settings, {"von", "ion", "on"}).value_or(model.kind == "iswitch" ? 1e-3 : 1);
    const double off = any_of(settings, {"voff", "ioff", "off"}).value_or(0);
    device.add(at, smooth_switch(control, on, off, on_resistance, off_resistance));
  } else if (band < 0) {
    device.remark("a negative hysteresis makes a smooth switch, as in LTspice; the law within the band is PSpice's");
    device.add(at, smooth_switch(control, -band, band, on_resistance, off_resistance));
  } else if (band == 0) {
    device.add(at, Resistor{select(less(control, 0.0), off_resistance, on_resistance), control});
    if (!has_threshold && !settings.has("th"))
      device.remark("without a threshold in its model, the switch is closed from 0 on, and so at rest");
  } else {
    device.add(at, HystereticSwitch{control, band, -band, closed.nominal, off_resistance, starts_closed, closed.ratio});
  }
  settings.warn_of_rest(device.name());
}

Element::Part inner_diode(const Terminals& at, const Expr& knee, const Expr& resistance, double off) {
  if (!knee.constant() || !resistance.constant()) return uncertain_diode(at.across(), knee, 1.0 / resistance, 1 / off);
  const double drop = *knee.constant();
  return Curve{{{drop - 1, (drop - 1) / off}, {drop, drop / off}, {drop + 1, drop / off + 1 / *resistance.constant()}}};
}

/// The values at which a source stays for a time.
std::vector<double> resting_levels(const Source& source) {
  if (!source.shape) return {source.dc.value_or(0)};
  if (!source.shape->sinusoids.empty()) return {};
  const auto& [points, repeat_from, period, cycles, delays, period_change] = source.shape->line;
  std::vector<double> levels;
  if (points.front().x > 0) levels.push_back(points.front().y);
  if (cycles < forever || points.back().x < points[repeat_from].x + period) levels.push_back(points.back().y);
  for (std::size_t i = 1; i < points.size(); ++i) {
    if (points[i].y == points[i - 1].y && points[i].x > points[i - 1].x) levels.push_back(points[i].y);
  }
  return levels;
}

/// Whether the deck's own model, which a comment replaces, is of the P type.
std::optional<bool> replaces_p_type(const Device& device, const std::string& name) {
  const auto replaced = device.scope().model(name, Card::Origin::spice);
  if (!replaced) return {};
  const DeviceModel model = read_model(*replaced);
  if (std::ranges::count(switch_kinds(), model.kind) > 0) return {};
  return model.kind.starts_with('p') || model.kind == "lpnp" || model.settings.has("pchan");
}

}  // namespace

void check_switch_thresholds(const Circuit& circuit, Diagnostics& diagnostics) {
  std::multimap<std::string, const Element*> sources;  // by the signals of their nodes
  for (const Element& element : circuit.elements) {
    const auto* source = std::get_if<Source>(&element.part);
    if (source != nullptr && source->quantity == Quantity::voltage)
      sources.insert({{voltage(element.plus).name(), &element}, {voltage(element.minus).name(), &element}});
  }
  for (const Element& element : circuit.elements) {
    const auto* resistor = std::get_if<Resistor>(&element.part);
    const auto node = resistor != nullptr && resistor->control ? resistor->control->find_signal("v(") : std::nullopt;
    if (!node) continue;
    for (auto [entry, end] = sources.equal_range(*node); entry != end; ++entry) {
      const Element& driver = *entry->second;
      const auto is_threshold = [&](double level) {
        const bool is_grounded = driver.plus == ground;
        const SignalValues values{{voltage(driver.plus).name(), level},
                                  {voltage(driver.minus).name(), is_grounded ? -level : 0}};
        return substitute(*resistor->control, values).constant() == 0.0;
      };
      if (std::ranges::none_of(resting_levels(std::get<Source>(driver.part)), is_threshold)) continue;
      diagnostics.warn_of(
          element.name, element.position,
          "the control rests on the threshold, where the switch is taken as closed; ngspice may open it");
      diagnostics.omit({"threshold", "the open state at the threshold", element.name});
    }
  }
}

void read_switch(Device& device, Quantity control) {
  const Terminals at = device.terminals();
  const bool has_formula = device.rest().find("control") != std::string_view::npos && device.at_model();
  Expr input;
  if (!has_formula) input = control == Quantity::voltage ? device.control_voltage() : device.control_current();
  DeviceModel model = device.model(switch_kinds());
  Settings own(device);
  if (auto formula = own.take("control")) input = formula->expression();
  add_switch(device, at, input, model, starting_state(own));
  own.warn_of_rest(device.name());
}

bool is_switch_model(const DeviceModel& model) { return std::ranges::count(switch_kinds(), model.kind) > 0; }

void add_transistor_switch(Device& device, const std::vector<std::string>& nodes, const std::string& name,
                           DeviceModel& model) {
  constexpr double knee = 0.7;
  const char letter = device.card().text[0];
  const auto& [drain, gate, source] = std::tie(nodes[0], nodes[1], nodes[2]);
  const Expr threshold = model.settings.level("vt", 0);
  const bool is_negative = device.context().variations.nominal(threshold).constant().value_or(0) < 0;
  const bool p_type = replaces_p_type(device, name).value_or(is_negative);
  const Terminals channel{drain, source};
  const Terminals input = p_type ? Terminals{source, gate} : Terminals{gate, source};
  const Expr level = p_type && is_negative ? -threshold : threshold;
  const double off = model.settings.positive("roff", 1 / device.context().gmin);
  const Expr drop = letter == 'q' && !model.settings.has("vfwd") ? level : model.settings.level("vfwd", knee);
  const Expr resistance = letter == 'q' ? 1.0 : maximum(model.settings.level("ron", 1), 1e-3);
  add_switch(device, channel, input.across() + (threshold - level), model, {});
  const Terminals body = p_type ? channel : channel.reversed();
  if (letter == 'm') device.add(body, inner_diode(body, drop, resistance, off), "body");
  if (letter == 'q') device.add(input, inner_diode(input, drop, resistance, off), "base");
}

}  // namespace setspice::netlist
