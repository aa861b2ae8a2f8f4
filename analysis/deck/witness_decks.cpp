#include "analysis/deck/witness_decks.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/deck/charged_replay.hpp"
#include "analysis/deck/idealisations.hpp"
#include "netlist/circuit/tolerances.hpp"
#include "pwa/linear/refusal.hpp"
#include "pwa/uniqueness.hpp"

namespace setspice::analysis {
namespace {

using namespace netlist;
using Role = Unknown::Role;

std::string file_name(std::string label, const Results& results) {
  constexpr std::size_t longest = 60;
  label.resize(std::min(label.size(), longest));
  std::ranges::replace_if(
      label, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9') && c != '-'; }, '_');
  std::string name = fmt::format("witness-{}.cir", label);
  for (int n = 2; std::ranges::count(results.witnesses, name, &WitnessDeck::file) > 0; ++n)
    name = fmt::format("witness-{}-{}.cir", label, n);
  return name;
}

void collect_signals(const Expr& expression, std::vector<Expr>& signals) {
  const bool is_plain = expression.name().starts_with("v(") || expression.name().starts_with("i(");
  if (is_plain && std::ranges::count(signals, expression.name(), &Expr::name) == 0) signals.push_back(expression);
  for (const Expr& operand : expression.operands()) collect_signals(operand, signals);
}

Shape staircase(const pwa::Vector& times, const pwa::Vector& values) {
  Shape shape{{{{0, values.front()}}}};
  for (std::size_t k = 1; k < times.size(); ++k) {
    if (values[k] != values[k - 1])
      shape.line.points.insert(shape.line.points.end(), {{times[k], values[k - 1]}, {times[k], values[k]}});
  }
  return shape;
}

/// Of the independent sources, whose unknowns are not in their parts.
void set_unknowns(Circuit& circuit, const std::vector<Unknown>& unknowns, const Witness& witness) {
  for (std::size_t i = 0; i < unknowns.size(); ++i) {
    const Unknown& unknown = unknowns[i];
    if (unknown.role != Role::level && unknown.role != Role::scale && !unknown.is_input()) continue;
    Element& element = *std::ranges::find(circuit.elements, unknown.name, &Element::name);
    auto* const source = std::get_if<Source>(&element.part);
    if (source != nullptr && unknown.role == Role::level) source->dc = witness.parameters[i].second;
    if (source != nullptr && unknown.role == Role::scale) scale(*source->shape, witness.parameters[i].second);
    if (!unknown.is_input()) continue;
    const Quantity quantity = source != nullptr ? source->quantity : std::get<Controlled>(element.part).quantity;
    const Source steps{
        quantity, {}, staircase(witness.input_times, witness.inputs[i - witness.parameters.size()].second)};
    if (unknown.role == Role::input) {
      element.part = steps;
      continue;
    }
    Element ripple{element.name + "#ripple", {}, element.plus, element.minus, steps};
    if (quantity == Quantity::voltage) ripple.plus = element.minus = ripple.name;
    circuit.elements.push_back(std::move(ripple));
  }
}

std::vector<std::string> latching_elements(const pwa::Model& model) {
  const pwa::Structure structure(model);
  std::vector<std::string> names = pwa::ambiguous_loops(model, structure.remembered);
  for (std::size_t s = 0; s < model.selectors.size(); ++s) {
    const pwa::Selector& selector = model.selectors[s];
    if (selector.hysteretic || !structure.remembered[s]) continue;
    for (const pwa::Member& member : selector.members) names.push_back(member.name);
  }
  return names;
}

std::vector<std::string> chattering_elements(const pwa::Model& model, const Witness& witness, const Budget& budget) {
  if (std::ranges::none_of(model.selectors, [](const pwa::Selector& s) { return s.jumps && !s.hysteretic; })) return {};
  const pwa::Model own = with_tolerances(model, witness.setup.states);
  const pwa::System system(own, {});
  const Trajectory trajectory(system, witness.setup, budget);
  std::vector<std::string> names = trajectory.chattering();
  for (const pwa::Segments& segments : trajectory.modes()) {
    for (std::size_t s = 0; s < segments.size() && system.mode(segments)->held.rows() > 0; ++s) {
      if (!model.selectors[s].segments[segments[s]].slides) continue;
      for (const pwa::Member& member : model.selectors[s].members) names.push_back(member.name);
    }
  }
  return names;
}

/// Every node, capacitor, inductor and switch gets the value that it has at the start of the witness.
void set_start(Circuit& circuit, const mna::Network& network, const Witness& witness, const Budget& budget) {
  std::vector<pwa::Form> outputs;
  for (const Element& element : circuit.elements) {
    if (std::holds_alternative<Capacitor>(element.part))
      outputs.push_back(network.form(voltage(element.plus, element.minus)));
    if (std::holds_alternative<Inductor>(element.part)) outputs.push_back(network.form(current(element.name)));
  }
  for (const std::string& node : network.nodes()) outputs.push_back(network.form(voltage(node)));
  const pwa::System system(network.model(), outputs);
  Trajectory::Setup setup = witness.setup;
  setup.stop = setup.pace = 1e-9 * setup.pace;
  Trajectory trajectory(system, setup, budget);
  const double* value = trajectory.outputs(0).data();
  const std::vector<pwa::Selector>& selectors = network.model().selectors;
  for (Element& element : circuit.elements) {
    if (auto* capacitor = std::get_if<Capacitor>(&element.part)) capacitor->initial = *value++;
    if (auto* inductor = std::get_if<Inductor>(&element.part)) inductor->initial = *value++;
    if (auto* latch = std::get_if<HystereticSwitch>(&element.part)) {
      const auto own = std::ranges::find_if(
          selectors, [&](const pwa::Selector& s) { return s.hysteretic && s.name() == element.name; });
      latch->starts_closed = trajectory.arcs().front().mode->segments[own - selectors.begin()] == 1;
    }
  }
  circuit.node_starts.clear();
  std::set<std::string_view> own_nodes;  // the network may have split a junction in parts
  for (const Element& element : circuit.elements) own_nodes.insert({element.plus, element.minus});
  for (const std::string& node : network.nodes()) circuit.node_starts.push_back({node, *value++});
  std::erase_if(circuit.node_starts, [&](const NodeStart& start) { return !own_nodes.contains(start.node); });
}

}  // namespace

void add_witness_deck(const Binding& binding, const mna::Network& network, Witness& witness, const std::string& label,
                      const std::string& purpose, const std::vector<Expr>& truths, Results& results) {
  const std::vector<Unknown>& unknowns = binding.deck().unknowns;
  SignalValues values;
  for (std::size_t i = 0; i < witness.parameters.size(); ++i)
    values[unknowns[i].signal().name()] = witness.parameters[i].second;
  WitnessDeck deck{
      {},
      purpose,
      with_values((must_replay_with_charges(binding) ? binding.uncertain_as_written() : binding.uncertain()).circuit,
                  values),
      witness.setup.pace,
      witness.setup.stop,
      {},
      witness.time,
      witness.trace.time,
      latching_elements(network.model())};
  try {
    set_start(deck.circuit, network, witness, binding.budget());
    deck.chattering = chattering_elements(network.model(), witness, binding.budget());
  } catch (const pwa::Refusal&) {  // only the fitted model has a solution there
    return;
  }
  deck.has_impulses = !network.impulses().empty() || !network.padded().empty() ||
                      std::ranges::any_of(deck.circuit.elements, is_ideal_switch);
  set_unknowns(deck.circuit, unknowns, witness);
  add_witness_deck(std::move(deck), label, truths, witness, results);
}

void add_witness_deck(WitnessDeck deck, const std::string& label, const std::vector<Expr>& truths, Witness& witness,
                      Results& results) {
  for (const Expr& truth : truths) collect_signals(truth, deck.shown);
  deck.parameters = witness.parameters;
  witness.deck = deck.file = file_name(label, results);
  results.witnesses.push_back(std::move(deck));
}

Circuit circuit_at_rest(const Circuit& uncertain, const pwa::Model& model, const Witness& witness) {
  const std::vector<Unknown>& unknowns = uncertain.unknowns;
  SignalValues values{{"time", 0.0}};
  for (std::size_t i = 0; i < unknowns.size(); ++i) values[unknowns[i].signal().name()] = witness.setup.states[i];
  Circuit circuit = with_values(uncertain, values);
  circuit.node_starts.clear();
  for (Element& element : circuit.elements) {
    if (const auto* law = std::get_if<Controlled>(&element.part); law != nullptr && law->value.constant())
      element.part = Source{law->quantity, law->value.constant()};
    if (auto* latch = std::get_if<HystereticSwitch>(&element.part)) {
      const auto own = std::ranges::find_if(
          model.selectors, [&](const pwa::Selector& s) { return s.hysteretic && s.name() == element.name; });
      latch->starts_closed = witness.setup.segments[own - model.selectors.begin()] == 1;
    }
    auto* const source = std::get_if<Source>(&element.part);
    if (source == nullptr) continue;
    double level = source->dc ? *source->dc : source->shape ? mna::waveform_of(*source->shape).initial_value() : 0;
    for (std::size_t i = 0; i < unknowns.size(); ++i) {
      const double value = witness.setup.states[i];
      if (unknowns[i].name != element.name) continue;
      if (unknowns[i].role == Role::level || unknowns[i].role == Role::input) level = value;
      if (unknowns[i].role == Role::scale && source->shape) level *= value;
      if (unknowns[i].role == Role::ripple) level += value;
    }
    *source = {source->quantity, level};
  }
  return circuit;
}

}  // namespace setspice::analysis
