#include "netlist/elements/instances.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "netlist/commands/commands.hpp"
#include "netlist/elements/device.hpp"
#include "netlist/elements/standard_parts.hpp"
#include "netlist/scope/definitions.hpp"

namespace setspice::netlist {
namespace {

/// The words before the parameters.
std::vector<Cursor> leading_words(Cursor& cursor) {
  std::vector<Cursor> words;
  for (cursor.skip_punctuation(); !cursor.at_end(); cursor.skip_punctuation()) {
    if (cursor.accept("params:") || cursor.accept("param:") || cursor.at_setting()) break;
    words.push_back(cursor);
    cursor.word("a node", ",()=");
  }
  return words;
}

bool is_setting(std::string_view head) { return head == ".global" || head == ".temp" || head.starts_with(".opt"); }

void collect_settings(const Card& call, const Scope& scope, std::set<const Block*>& seen,
                      std::vector<const Card*>& settings) {
  if (!call.text.starts_with('x')) return;
  Cursor cursor(call, scope);
  std::vector<Cursor> words;
  scope.context().try_reading([&] { words = leading_words(cursor); });  // a fault is reported with the element
  const Block* block = words.empty() ? nullptr : scope.subcircuit(words.back().peek(",()="));
  if (block == nullptr || scope.depth() > max_subcircuit_depth || !seen.insert(block).second) return;
  const Scope inner(scope.context(), *block, &scope, "");
  for (const Card& card : block->cards) {
    if (is_setting(card.head())) settings.push_back(&card);
    collect_settings(card, inner, seen, settings);
  }
}

/// What `.options rshunt` and `cshunt` put at every node.
void add_shunts(const Context& context, Circuit& circuit) {
  if (context.shunt_conductance == 0 && context.shunt_capacitance == 0) return;
  std::map<std::string, Position> nodes;
  for (const Element& element : circuit.elements)
    nodes.insert({{element.plus, element.position}, {element.minus, element.position}});
  for (const auto& [node, position] : nodes) {
    if (node == ground || !context.signals.contains(voltage(node).name())) continue;
    if (context.shunt_conductance != 0)
      circuit.elements.push_back(
          {node + "#rshunt", position, node, std::string(ground), Resistor{1 / context.shunt_conductance}});
    if (context.shunt_capacitance != 0)
      circuit.elements.push_back(
          {node + "#cshunt", position, node, std::string(ground), Capacitor{context.shunt_capacitance}});
  }
}

class Expansion {
 public:
  explicit Expansion(Deck& deck) : deck_(deck) {}

  void add_all(const std::vector<const Card*>& cards, const Scope& scope) {
    Diagnostics& diagnostics = scope.context().diagnostics;
    for (const Card* card : cards) {
      if (card->text.starts_with('.') || too_large_) continue;
      diagnostics.attempt(card->position(), [&] { add(*card, scope); });
    }
  }

 private:
  void add(const Card& card, const Scope& scope) {
    too_large_ = ++count_ > max_elements;
    if (too_large_) throw Error({}, "the circuit has over 500,000 elements");
    Device device(card, scope, deck_.circuit);
    try {
      read(device);
    } catch (const Error&) {
      // So that one fault is reported once, whatever the card may have named is taken to exist.
      scope.context().signals.insert("i(" + device.name() + ")");
      for (Cursor words(card, scope); !words.peek().empty(); words.skip_punctuation()) {
        scope.context().signals.insert("v(" + scope.node(words.word("")) + ")");
      }
      throw;
    }
  }

  void read(Device& device) {
    using enum Quantity;
    const std::string& text = device.card().text;
    const bool is_replaced_by_subcircuit = device.card().origin != Card::Origin::spice &&
                                           device.scope().subcircuit(text.substr(text.rfind(' ') + 1)) != nullptr;
    // clang-format off
    switch (is_replaced_by_subcircuit ? 'x' : text[text.starts_with('!') ? 1 : 0]) {
      case 'a': return read_code_model(device);
      case 'b': return read_behavioural(device);
      case 'c': return read_capacitor(device);
      case 'd': return read_diode(device);
      case 'e': return read_controlled(device, voltage, voltage);
      case 'f': return read_controlled(device, current, current);
      case 'g': return read_controlled(device, current, voltage);
      case 'h': return read_controlled(device, voltage, current);
      case 'i': return read_source(device, current);
      case 'j': case 'm': case 'q': case 'z': return read_transistor(device);
      case 'k': return read_coupling(device);
      case 'l': return read_inductor(device);
      case 'r': return read_resistor(device);
      case 's': return read_switch(device, voltage);
      case 'v': return read_source(device, voltage);
      case 'w': return read_switch(device, current);
      case 'x': return call(device);
      case 'o': case 't': refuse(device, "a transmission line");
      case 'n': case 'p': case 'u': case 'y': refuse(device, "a kind of device");
      default: throw Error({}, "this is neither an element nor a card", "a comment starts with *");
    }
    // clang-format on
  }

  [[noreturn]] static void refuse(const Device& device, std::string_view kind) {
    device.refuse(fmt::format("is {} that setspice cannot model", kind),
                  fmt::format("replace it by a subcircuit of your own in a comment: *@ {} NODES... SUBCIRCUIT",
                              device.card().head()));
  }

  void call(Device& device) {
    std::vector<Cursor> words = leading_words(device);
    if (words.empty()) device.fail("expected the nodes and the name of a subcircuit");
    const std::string name(words.back().peek(",()="));
    const Block* block = device.scope().subcircuit(name);
    if (block == nullptr && (block = standard_subcircuit(name)) != nullptr) {
      device.remark(
          fmt::format("there is no subcircuit {}, so a built-in op-amp with one pole stands in; it has next to no "
                      "output resistance, so add the data sheet's as a resistor if it drives a capacitor",
                      name));
      device.context().diagnostics.omit(
          {"standins", "whatever the missing library adds to the one-pole model", device.name()});
    }
    if (block == nullptr)
      throw device.context().undefined(words.back().position(), "subcircuit", name, device.scope().subcircuit_names());
    for (const Scope* outer = &device.scope(); outer != nullptr; outer = outer->caller()) {
      if (&outer->block() == block) device.refuse(fmt::format("makes the subcircuit {} hold itself", name));
    }
    if (device.scope().depth() > max_subcircuit_depth) device.refuse("is in subcircuits that are nested over 64 deep");
    words.pop_back();
    std::vector<std::string> nodes;
    for (Cursor& word : words) {
      nodes.push_back(word.node());
      device.context().signals.insert("v(" + nodes.back() + ")");
    }
    const double copies = instantiate(device, *block, nodes, device.name());
    if (copies < 1 || copies != std::round(copies)) device.refuse("needs a whole number for m");
    for (int copy = 2; copy <= copies && !too_large_; ++copy) {
      too_large_ = ++count_ > max_elements;
      if (too_large_) throw Error({}, "the circuit has over 500,000 elements");
      instantiate(device, *block, nodes, fmt::format("{}#{}", device.name(), copy));
    }
  }

  /// Returns how many are wanted in parallel.
  double instantiate(const Device& device, const Block& block, const std::vector<std::string>& nodes,
                     const std::string& name) {
    Scope scope(device.context(), block, &device.scope(), name);
    Cursor header(block.header, scope);
    header.word(".subckt");
    const std::string subcircuit = header.word("a name");
    const std::vector<Cursor> ports = leading_words(header);
    if (ports.size() != nodes.size()) {
      device.refuse(fmt::format("has {} nodes, and the subcircuit {} has {}", nodes.size(), subcircuit, ports.size()));
    }
    for (std::size_t i = 0; i < ports.size(); ++i) {
      const std::string port(ports[i].peek(",()="));
      const bool is_shared = device.context().grounds.contains(port) || device.context().globals.contains(port);
      if (is_shared && scope.node(port) != nodes[i]) {
        device.remark(
            scope.overrides_port(port)
                ? fmt::format(
                      "the port {0} is the node {0} of the whole circuit, as in {1}, and not what it is wired to", port,
                      name_of(device.dialect()))
                : fmt::format(
                      "the port {0} is what it is wired to; ngspice would take the node {0} of the whole circuit",
                      port));
      }
      scope.connect(port, nodes[i]);
    }
    define_parameters(header, scope);
    const bool declares_m = scope.defines("m");

    double copies = 1;
    std::vector<Cursor> given;
    for (Cursor cursor = device; !cursor.at_end(); cursor.skip(",")) {
      given.push_back(cursor);
      const std::string parameter = cursor.word("a parameter");
      cursor.expect("=");
      if (parameter == "m" && !declares_m) {
        copies = cursor.number(Extent::expression);
        given.pop_back();
      } else {
        // LTspice writes out even what is switched off, such as noise.
        const bool is_off = scope.defines(parameter) && cursor.peek() == "0";
        scope.give(parameter, cursor.syntax(Extent::expression), device.card());
        if (is_off) given.pop_back();
      }
    }
    const std::vector<const Card*> cards = define_block(scope);
    add_all(cards, scope);
    for (const Card* card : cards) {
      if (card->text.starts_with('.'))
        device.context().diagnostics.attempt(card->position(), [&] { read_inner_card(*card, scope); });
    }
    for (const Cursor& cursor : given) {
      if (!scope.has_used(std::string(cursor.peek())))
        device.remark(fmt::format("{} does not use {}", subcircuit, cursor.peek()));
    }
    return copies;
  }

  void read_inner_card(const Card& card, const Scope& scope) {
    Cursor cursor(card, scope);
    const std::string head = cursor.word("a card");
    if (head == ".ic" || head == ".nodeset") return read_ic(cursor, deck_, head == ".nodeset");
    if (head == ".init") return read_init(cursor, deck_);
    if (head == ".limit") return read_limit(cursor, deck_);
    if (head == ".backanno" || is_setting(head)) return;
    if (head == ".print" || head == ".plot" || head == ".probe" || head == ".save" || head.starts_with(".meas"))
      return scope.context().diagnostics.warn(card.position(), fmt::format("{} is skipped inside a subcircuit", head));
    throw Error({}, fmt::format("{} cannot stand in a subcircuit", head));
  }

  Deck& deck_;
  std::size_t count_ = 0;
  bool too_large_ = false;
};

}  // namespace

void add_elements(const std::vector<const Card*>& cards, const Scope& scope, Deck& deck) {
  scope.context().growing = &deck.circuit;
  Expansion(deck).add_all(cards, scope);
  scope.context().growing = nullptr;
  add_shunts(scope.context(), deck.circuit);
}

std::vector<const Card*> settings_in_subcircuits(const std::vector<const Card*>& cards, const Scope& scope) {
  std::set<const Block*> seen;
  std::vector<const Card*> settings;
  for (const Card* card : cards) collect_settings(*card, scope, seen, settings);
  return settings;
}

}  // namespace setspice::netlist
