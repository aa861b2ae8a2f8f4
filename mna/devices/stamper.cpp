#include "mna/devices/stamper.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace setspice::mna {

using namespace netlist;

namespace {

bool uses_time(const Element& element) {
  if (const auto* part = std::get_if<Resistor>(&element.part)) return part->resistance.find_signal("time").has_value();
  if (const auto* part = std::get_if<Controlled>(&element.part)) return part->value.find_signal("time").has_value();
  if (const auto* part = std::get_if<StoredLaw>(&element.part)) return part->stored.find_signal("time").has_value();
  if (const auto* part = std::get_if<HystereticSwitch>(&element.part))
    return part->control.find_signal("time").has_value();
  return false;
}

}  // namespace

Stamper::Stamper(const Circuit& circuit, const Paddings& paddings, const FitPlan& plan)
    : circuit_(circuit), paddings_(paddings), lowering_(model_, result_.signals, plan), cores_(find_cores(circuit)) {
  model_.energy.emplace();
  for (const Core& core : cores_) {
    for (std::size_t i = 0; i < core.windings.size(); ++i) windings_[core.windings[i]] = {&core, i};
  }
  for (const NodeStart& start : circuit.node_starts) {
    if (!start.is_guess || !node_starts_.contains(start.node)) node_starts_[start.node] = start.voltage;
  }
}

Stamps Stamper::run(bool timed) {
  const auto timer = std::ranges::find_if(circuit_.elements, uses_time);
  if (timed || timer != circuit_.elements.end()) {
    const std::string name = timer != circuit_.elements.end() ? timer->name : "";
    result_.signals.define("time", add_drive({name, {}, pwa::Waveform{.final_slope = 1}}));
  }
  for (const Unknown& unknown : circuit_.unknowns) {
    result_.unknowns.push_back(model_.add_variable());
    result_.signals.define(unknown.signal().name(), Form::of(result_.unknowns.back()));
    if (!unknown.is_input()) lowering_.add_tolerance(unknown, result_.unknowns.back());
  }
  for (index_ = 0; index_ < circuit_.elements.size(); ++index_) declare();
  result_.declared = model_.variables;
  for (index_ = 0; index_ < circuit_.elements.size(); ++index_) {
    across_ = voltage_of(element());
    const bool stores = result_.signals.has(conduction_of(element().name).name());
    through_ = result_.signals.form(stores ? conduction_of(element().name) : current(element().name));
    flow(element().plus, element().minus, through_ + padding().bypass_conductance * across_);
    try {
      std::visit([this](const auto& part) { add(part); }, element().part);
      if (element().ac != 0.0) result_.stimuli.emplace_back(model_.equations.size() - 1, element().ac);
    } catch (const Error& error) {
      if (error.position().file != nullptr) throw;
      throw Error(element().position, fmt::format("{}: {}", element().name, error.what()), error.hint());
    }
  }
  for (const NodeStart& start : circuit_.node_starts) {
    if (!start.is_guess)
      flow(start.node, std::string(ground), hold(node(start.node) - Form::constant(node_starts_[start.node])));
  }
  for (const std::string& name : result_.nodes) {
    model_.equations.emplace_back(std::move(outflows_[name]));
    model_.leaks.push_back(node(name));
  }
  for (const Storage& storage : result_.storages) model_.leaks.push_back(Form::of(storage.variable));
  model_.voltage_limit = voltage_limit();
  result_.fits = lowering_.finish();
  return std::move(result_);
}

std::optional<double> Stamper::resistance_of(const Resistor& part) const {
  return is_of_tolerances(part.resistance) ? lowering_.nominal(part.resistance).constant() : std::nullopt;
}

Form Stamper::node(const std::string& name) {
  const Expr signal = voltage(name);
  if (name != ground && !result_.signals.has(signal.name())) {
    result_.signals.define(signal.name(), Form::of(model_.add_variable()));
    result_.nodes.push_back(name);
  }
  return result_.signals.form(signal);
}

Form Stamper::voltage_of(const Element& e) {
  const Form plus = node(e.plus);
  return plus - node(e.minus);
}

void Stamper::flow(const std::string& from, const std::string& to, const Form& current) {
  for (const pwa::Term& term : current.terms()) {
    if (from != ground) outflows_[from].push_back(term);
    if (to != ground) outflows_[to].push_back({term.variable, -term.factor});
  }
}

Form Stamper::add_drive(pwa::Drive drive) {
  drive.first = model_.variables;
  model_.variables += drive.waveform.generator_size();
  return drive.waveform.value(model_.drives.emplace_back(drive).first);
}

Form Stamper::hold(Form pinned) {
  return Form::of(model_.holds.emplace_back(pwa::Hold{model_.add_variable(), std::move(pinned)}).release);
}

Form Stamper::release(const Form& stored, double initial) {
  return held_.contains(element().name) ? hold(stored - Form::constant(initial)) : Form{};
}

void Stamper::add_storage(const std::string& name, const std::string& alias, double initial) {
  storage_of_[index_] = result_.storages.size();
  const Storage& storage =
      result_.storages.emplace_back(Storage{name, index_, model_.add_variable(), model_.add_variable(), initial});
  if (!alias.empty()) result_.signals.define(alias, Form::of(storage.variable));
}

Form Stamper::with_energy(double value, const Expr& ratio, const Form& operand) {
  const Form change = deviation(1.0 / ratio, operand);
  if (value < 0 || (change.is_zero() && !ratio.constant())) model_.energy.reset();
  if (model_.energy) {
    model_.energy->push_back({std::sqrt(value) * Form::of(storage(index_).variable),
                              change.is_zero() ? std::nullopt : std::optional(change.terms().back().variable)});
  }
  return operand + change;
}

void Stamper::declare() {
  const Element& e = element();
  const Form across = voltage_of(e);
  const auto* resistor = std::get_if<Resistor>(&e.part);
  const double resistance = resistor != nullptr ? resistance_of(*resistor).value_or(0) : 0;
  result_.signals.define(current(e.name).name(), resistance > 0 ? (Real(1) / resistance) * across +
                                                                      deviation(1.0 / resistor->resistance, across)
                                                                : Form::of(model_.add_variable()));
  if (const auto* capacitor = std::get_if<Capacitor>(&e.part); capacitor != nullptr && capacitor->capacitance != 0) {
    const std::string own = fmt::format("vc({})", e.name);
    const bool is_hidden = is_internal(e.plus) || is_internal(e.minus) || padding().series_resistance != 0;
    const std::string name = is_hidden           ? own
                             : e.minus == ground ? voltage(e.plus).name()
                             : e.plus == ground  ? voltage(e.minus).name()
                                                 : fmt::format("v({},{})", e.plus, e.minus);
    const double initial = capacitor->initial.value_or(start_of(e.plus) - start_of(e.minus));
    add_storage(name, "", is_upside_down() ? -initial : initial);
    result_.signals.define(own, (is_upside_down() ? -1.0 : 1.0) * Form::of(storage(index_).variable));
  } else if (const auto* law = std::get_if<StoredLaw>(&e.part)) {
    add_storage(fmt::format("{}({})", law->quantity == Quantity::current ? "q" : "flux", e.name), "", 0);
    if (law->junction.empty()) return;
    const Form conduction = result_.signals.form(current(law->junction));
    result_.signals.define(conduction_of(law->junction).name(), conduction);
    result_.signals.define(current(law->junction).name(), conduction + result_.signals.form(current(e.name)));
  } else if (const auto* inductor = std::get_if<Inductor>(&e.part); inductor != nullptr && inductor->inductance != 0) {
    const auto winding = windings_.find(index_);
    const Core* core = winding == windings_.end() ? nullptr : winding->second.first;
    if (core != nullptr && std::ranges::count(core->spanning, winding->second.second) == 0) return;
    const std::string own = fmt::format("im({})", e.name);
    const bool is_hidden = (core != nullptr && core->is_perfect()) || padding().shunt_conductance != 0;
    add_storage(is_hidden ? own : current(e.name).name(), own, inductor->initial.value_or(0));
  }
}

Stamps stamp(const Circuit& circuit, const Paddings& paddings, const FitPlan& plan, bool timed) {
  return Stamper(circuit, paddings, plan).run(timed);
}

}  // namespace setspice::mna
