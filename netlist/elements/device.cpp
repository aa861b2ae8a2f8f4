#include "netlist/elements/device.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "netlist/elements/standard_parts.hpp"

namespace setspice::netlist {

Device::Device(const Card& card, const Scope& scope, Circuit& circuit) : Cursor(card, scope), circuit_(circuit) {
  name_ = scope.element(word("an element"));
}

std::string Device::terminal(std::string_view ends) {
  std::string name = node(ends);
  if (name != ground) context().signals.insert("v(" + name + ")");
  return name;
}

Terminals Device::terminals() {
  Terminals both{terminal(), terminal()};
  skip(",)");
  return both;
}

std::string Device::add(const Terminals& at, Element::Part part, std::string_view suffix) {
  std::string name = suffix.empty() ? name_ : fmt::format("{}#{}", name_, suffix);
  context().signals.insert("i(" + name + ")");
  circuit_.elements.push_back({name, card().position(), at.plus, at.minus, std::move(part)});
  return name;
}

std::string Device::inner_node(std::string_view suffix) { return fmt::format("{}#{}", name_, suffix); }

Terminals Device::in_series(const Terminals& at, Element::Part part, std::string_view suffix) {
  const std::string inner = inner_node(suffix);
  add({at.plus, inner}, std::move(part), suffix);
  return {inner, at.minus};
}

bool Device::at_model() const { return !at_setting() && scope().model(std::string(peek())).has_value(); }

DeviceModel Device::model(const std::vector<std::string>& kinds) {
  skip_punctuation();
  const Position at = position();
  const std::string name = word("the name of a model");
  auto found = scope().model(name);
  if (const Card* standard = found ? nullptr : standard_model(name)) {
    found = {standard, &scope()};
    remark(
        fmt::format("there is no model {}, so a built-in one from the typical figures of that part stands in", name));
    context().diagnostics.omit({"standins", "any departure from the built-in model", name_});
  }
  if (!found) throw context().undefined(at, "model", name, scope().model_names());
  DeviceModel result = read_model(*found);
  result.settings.use_for(found->scope->element(name), name_, context());
  if (!kinds.empty() && std::ranges::count(kinds, result.kind) == 0) {
    throw Error(at, fmt::format("{} needs a model of the kind {}, and {} is of the kind {}", name_, kinds.front(), name,
                                result.kind));
  }
  return result;
}

void Device::omit(const std::string& setting, const std::string& message) const {
  remark(message);
  context().diagnostics.omit({setting, "the parameter " + setting, name_});
}

std::optional<double> Device::stepped_setting(std::string_view suffix) const {
  const auto found = context().overrides.find(fmt::format("#{}{}", name_, suffix));
  if (found == context().overrides.end()) return {};
  context().used_overrides.insert(found->first);
  return found->second;
}

Expr Device::stepped(const Expr& written) const {
  const auto value = stepped_setting("");
  return value ? Expr(*value) : written;
}

Toleranced Device::toleranced(const Expr& value, std::string_view quantity) const {
  if (const auto number = value.constant()) return {*number};
  context().variations.require_one_sign(value, fmt::format("the {} of {}", quantity, name_));
  const double nominal = context().variations.nominal(value).constant().value_or(0);
  if (nominal == 0) refuse(fmt::format("has a tolerance on its {}, which is 0", quantity));
  return {nominal, value / nominal};
}

Resistor Device::resistor(const Expr& resistance) const {
  if (is_of_tolerances(resistance)) toleranced(resistance, "resistance");
  return {resistance};
}

Capacitor Device::capacitor(const Expr& capacitance, std::optional<double> initial) const {
  const Toleranced value = toleranced(capacitance, "capacitance");
  return {value.nominal, initial, value.ratio};
}

Inductor Device::inductor(const Expr& inductance, std::optional<double> initial) const {
  const Toleranced value = toleranced(inductance, "inductance");
  return {value.nominal, initial, value.ratio};
}

Junction Device::junction(const JunctionLaw& law, bool is_ngspice_law) const {
  Junction part{.leakage = context().gmin, .is_ngspice_law = is_ngspice_law};
  JunctionLaw numbers = law;
  std::size_t varying = 0;
  for (Expr JunctionLaw::*const number : junction_numbers) {
    numbers.*number = nominal(law.*number);
    if (!(law.*number).constant()) ++varying;
  }
  set_numbers(part, numbers);
  // A ratio is of the whole current, so the rest of the law must not move with the saturation current.
  const bool is_plain = part.breakdown == forever && part.forward_knee == forever && part.recombination.saturation == 0;
  if (is_plain && varying == 2 && !law.saturation.constant()) {
    part.ratio = law.saturation / part.saturation;
  } else if (varying > 0) {
    part.uncertain = law;
  }
  return part;
}

void Device::refuse(const std::string& message, const std::string& hint) const {
  throw Error(card().position(), fmt::format("{} {}", name_, message), hint);
}

DeviceModel read_model(const Scope::ModelCard& found) {
  Cursor cursor(*found.card, *found.scope);
  cursor.word(".model");
  DeviceModel model{cursor.word("the name of the model")};
  if (cursor.accept("ako:")) {  // "a kind of" another model, whose parameters are the defaults
    const Position at = cursor.position();
    const std::string name = cursor.word("the name of a model");
    const auto base = found.scope->model(name);
    if (!base) throw cursor.context().undefined(at, "model", name, found.scope->model_names());
    if (base->card->text.find("ako:") != std::string::npos)
      throw Error(at, "a model may be a kind of a plain model only");
    model = {model.name, read_model(*base).kind, read_model(*base).settings};
    if (cursor.at_end()) return model;
  }
  model.kind = cursor.word("the kind of the model");
  const bool has_braces = cursor.accept("{");
  model.settings.append(Settings(cursor, has_braces ? "}" : ""));
  if (model.settings.has("level") && Settings(model.settings).number("level", 1) == 1) model.settings.ignore({"level"});
  // What libraries note for the parts list and the stress check.
  model.settings.ignore({"mfg", "type", "vpk", "ipk", "iave", "irms", "diss", "kf", "af", "pn"});
  return model;
}

}  // namespace setspice::netlist
