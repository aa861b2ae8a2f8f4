#include "mna/network.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>

#include "mna/machines.hpp"
#include "mna/states.hpp"
#include "netlist/circuit/tolerances.hpp"
#include "netlist/expression/half_spaces.hpp"

namespace setspice::mna {
namespace {

using namespace netlist;

/// Of the resistors, and of the capacitors and inductors at the pace of the run. Ascending, and never empty.
std::vector<double> impedances_of(const Circuit& circuit, double duration) {
  const SignalValues nominal = nominal_values(circuit.unknowns);
  std::vector<double> impedances;
  for (const Element& element : circuit.elements) {
    if (const auto* r = std::get_if<Resistor>(&element.part))
      impedances.push_back(substitute(r->resistance, nominal).constant().value_or(0));
    if (const auto* c = std::get_if<Capacitor>(&element.part)) impedances.push_back(0.1 * duration / c->capacitance);
    if (const auto* l = std::get_if<Inductor>(&element.part)) impedances.push_back(l->inductance / (0.1 * duration));
  }
  for (double& z : impedances) z = std::abs(z);
  std::erase_if(impedances, [](double z) { return z == 0 || !std::isfinite(z); });
  if (impedances.empty()) impedances = {1};
  std::ranges::sort(impedances);
  return impedances;
}

/// A power of ten that is at least this many decades above the value, or below it.
double decades_from(double value, double decades) {
  return std::pow(10.0, (decades > 0 ? std::ceil(std::log10(value)) : std::floor(std::log10(value))) + decades);
}

std::optional<Quantity> source_quantity(const Element& element) {
  if (const auto* source = std::get_if<Source>(&element.part)) return source->quantity;
  if (const auto* source = std::get_if<Controlled>(&element.part)) return source->quantity;
  if (const auto* law = std::get_if<StoredLaw>(&element.part)) return law->quantity;
  return {};
}

pwa::Condition half_spaces_of(const Expr& truth, const Signals& signals, std::vector<Form>& outputs) {
  using Kind = pwa::Condition::Kind;
  if (const auto value = truth.constant()) return {*value != 0 ? Kind::all : Kind::any};
  if (truth.op() == Expr::Op::all || truth.op() == Expr::Op::any) {
    pwa::Condition result{truth.op() == Expr::Op::all ? Kind::all : Kind::any};
    for (const Expr& operand : truth.operands()) {
      pwa::Condition part = half_spaces_of(operand, signals, outputs);
      if (part.kind != result.kind) part.parts = {pwa::Condition(part)};
      result.parts.insert(result.parts.end(), part.parts.begin(), part.parts.end());
    }
    return result;
  }
  outputs.push_back(signals.form(truth.operands()[0]));
  return {Kind::atom, {}, outputs.size() - 1, truth.op() == Expr::Op::negative};
}

}  // namespace

Network::Network(const Circuit& circuit, const Options& options, Diagnostics& diagnostics) : circuit_(&circuit) {
  for (const Element& element : circuit.elements) {
    if (options.takes_charges || !std::holds_alternative<StoredLaw>(element.part)) continue;
    throw Error(element.position,
                fmt::format("{} has a law of charge or flux, or a derivative, which this analysis cannot follow",
                            element.name.substr(0, element.name.find('#'))),
                ".op, .dc, .ac and .tran take it, and so does .robust with time=dense");
  }
  const std::vector<double> impedances = impedances_of(circuit, options.duration);
  const double tiny = decades_from(impedances.front(), -8);
  const double huge = decades_from(impedances.back(), 8);
  Paddings paddings;
  const auto pad = [&](std::size_t index, double Padding::*place, double resistance, std::string_view reason) {
    const Element& element = circuit.elements[index];
    const bool in_series = place == &Padding::series_resistance;
    paddings[index].*place = (in_series ? resistance : 1 / resistance) / options.idealness;
    if (std::ranges::count(padded_, element.name) == 0) padded_.push_back(element.name);
    diagnostics.warn_of(
        element.name, element.position,
        fmt::format("{:g} ohm is added in {}, since {}", resistance, in_series ? "series" : "parallel", reason));
  };

  stamps_ = stamp(circuit, paddings, options.plan, options.timed);
  for (const std::size_t index : storages_fixed_by_laws(stamps_)) {
    if (has_stored_laws(circuit)) {
      throw Error(
          circuit.elements[index].position,
          "a law of charge or flux in a loop of capacitors and sources, or in a cut-set of inductors, cannot be "
          "followed over tolerances",
          "give it a resistance");
    }
    const bool is_capacitor = std::holds_alternative<Capacitor>(circuit.elements[index].part);
    pad(index, is_capacitor ? &Padding::series_resistance : &Padding::shunt_conductance, is_capacitor ? tiny : huge,
        "a nonlinear source drives it directly");
  }
  if (!paddings.empty()) stamps_ = stamp(circuit, paddings, options.plan, options.timed);
  const std::set<std::size_t> upright = ports_that_fix(stamps_, true);
  const std::set<std::size_t> flat = ports_that_fix(stamps_, false);
  for (const std::size_t index : upright)
    pad(index, &Padding::series_resistance, tiny, "it can close a loop of sources and capacitors");
  for (const std::size_t index : flat)
    pad(index, &Padding::shunt_conductance, huge, "it can cut off an inductor or a node");
  // A junction's leakage is below the solver's tolerance for the inductor's current, so its voltage would be noise.
  // Across the inductor, and not the junction, the resistance carries nothing while the junction blocks.
  const std::set<std::size_t> junctions = cut_by_junctions(stamps_, circuit);
  const double visible = decades_from(impedances[impedances.size() / 2], 6);
  for (const std::size_t index : junctions) {
    const bool is_inductor = std::holds_alternative<Inductor>(circuit.elements[index].part);
    pad(index, is_inductor ? &Padding::bypass_conductance : &Padding::shunt_conductance, visible,
        "a junction can cut off its current");
  }
  if (!upright.empty() || !flat.empty() || !junctions.empty())
    stamps_ = stamp(circuit, paddings, options.plan, options.timed);
  given_start_ = choose_states(stamps_, circuit);
}

Network::Network(const Machine& machine, const Circuit& unknowns, bool timed)
    : circuit_(&unknowns), machine_(&machine) {
  auto [hybrid, values] = lower_machine(machine, unknowns.unknowns);
  auto [model, raw] = model_of(hybrid);
  for (const auto& [name, form] : values) stamps_.signals.define(name, form);
  assumptions_ = hybrid.assumptions;
  for (const pwa::Variable v : hybrid.all(pwa::Hybrid::Quantity::Kind::state)) {
    const pwa::Hybrid::Quantity& state = hybrid.quantities[v];
    stamps_.signals.define(state.name, Form::of(raw[v]));
    for (const double sign : {-1.0, 1.0}) {
      if (!state.is_boolean && state.range.reach(sign) < forever)
        assumptions_.push_back(sign * Form::of(v) - Form::constant(state.range.reach(sign)));
    }
  }
  if (timed) {
    const pwa::Drive& clock =
        model.drives.emplace_back(pwa::Drive{{}, model.variables, pwa::Waveform{.final_slope = 1}});
    model.variables += clock.waveform.generator_size();
    stamps_.signals.define("time", clock.waveform.value(clock.first));
  }
  for (const pwa::State& state : model.states) given_start_.push_back(state.nominal);
  stamps_.declared = model.variables;
  stamps_.model = std::move(model);
  hybrid_ = std::move(hybrid);
}

Translation Network::translate(const Expr& expression) const {
  return {expression, [this](const Expr& part) { return part.is_affine() ? std::optional(form(part)) : std::nullopt; }};
}

pwa::Condition Network::condition(const Expr& truth, std::vector<Form>& outputs) const {
  return condition_of(truth, stamps_.signals, outputs);
}

pwa::Condition condition_of(const Expr& truth, const Signals& signals, std::vector<Form>& outputs) {
  return half_spaces_of(as_half_spaces(truth), signals, outputs);
}

std::vector<Expr> Network::usual_signals() const {
  std::vector<Expr> signals;
  for (const auto role : {Machine::Variable::Role::state, Machine::Variable::Role::output}) {
    for (std::size_t i = 0; machine_ != nullptr && i < machine_->variables.size(); ++i) {
      if (machine_->variables[i].role == role) signals.push_back(machine_->variables[i].signal());
    }
  }
  std::ranges::move(mna::usual_signals(*circuit_, stamps_.nodes), std::back_inserter(signals));
  return signals;
}

std::vector<Expr> usual_signals(const Circuit& circuit, const std::vector<std::string>& nodes) {
  std::vector<Expr> signals;
  for (const std::string& node : nodes) {
    if (!is_internal(node)) signals.push_back(voltage(node));
  }
  for (const Element& element : circuit.elements) {
    const bool has_branch =
        std::holds_alternative<Inductor>(element.part) || source_quantity(element) == Quantity::voltage;
    if (has_branch && !is_internal(element.name)) signals.push_back(current(element.name));
  }
  return signals;
}

Stamps with_all_storages(const Circuit& circuit, bool timed) {
  Stamps stamps = stamp(circuit, {}, {}, timed);
  for (const Storage& storage : stamps.storages)
    stamps.model.states.push_back({storage.name, storage.variable, Form::of(storage.rate)});
  add_unknown_states(stamps, circuit);
  return stamps;
}

std::vector<std::string> floating_nodes(const Circuit& circuit) {
  std::unordered_map<std::string_view, std::size_t> places{{ground, 0}};
  std::vector<std::string> nodes;
  for (const Element& element : circuit.elements) {
    for (const std::string* node : {&element.plus, &element.minus}) {
      if (places.emplace(*node, places.size()).second) nodes.push_back(*node);
    }
  }
  boost::disjoint_sets_with_storage<> sets(places.size());
  for (const Element& element : circuit.elements) {
    const bool is_fixed_current =
        std::holds_alternative<Source>(element.part) && source_quantity(element) == Quantity::current;
    const auto* law = std::get_if<StoredLaw>(&element.part);
    const bool stores_charge = std::holds_alternative<Capacitor>(element.part) ||
                               element.name.ends_with("#capacitance") ||
                               (law != nullptr && law->quantity == Quantity::current);
    if (!is_fixed_current && !stores_charge) sets.union_set(places[element.plus], places[element.minus]);
  }
  std::erase_if(nodes, [&](const std::string& node) {
    return is_internal(node) || sets.find_set(places[node]) == sets.find_set(std::size_t{0});
  });
  return nodes;
}

void Network::require_paths_to_ground() const {
  const std::vector<std::string> floating = floating_nodes(*circuit_);
  if (floating.empty()) return;
  const auto floats = [&](const std::string& node) { return std::ranges::count(floating, node) > 0; };
  const auto first =
      std::ranges::find_if(circuit_->elements, [&](const Element& e) { return floats(e.plus) || floats(e.minus); });
  throw Error(first->position,
              fmt::format("the node{} {} no DC path to the ground, so .op has no answer there",
                          floating.size() > 1 ? "s" : "", list_of(floating) + (floating.size() > 1 ? " have" : " has")),
              "add a resistance to the ground, however large");
}

}  // namespace setspice::mna
