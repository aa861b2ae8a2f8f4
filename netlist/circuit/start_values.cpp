#include "netlist/circuit/start_values.hpp"

#include <map>

namespace setspice::netlist {

SignalValues start_values(const Circuit& circuit) {
  std::map<std::string, double> nodes;
  for (const NodeStart& start : circuit.node_starts) {
    if (!start.is_guess) nodes[start.node] = start.voltage;
  }
  for (const Element& element : circuit.elements) {
    if (!std::holds_alternative<Resistor>(element.part)) continue;
    for (const auto& [inner, outer] :
         {std::pair(element.plus, element.minus), std::pair(element.minus, element.plus)}) {
      if (is_internal(inner) && !is_internal(outer) && nodes.contains(outer)) nodes.try_emplace(inner, nodes.at(outer));
    }
  }
  SignalValues values{{"time", 0.0}};
  for (const Element& element : circuit.elements) {
    for (const std::string& node : {element.plus, element.minus}) {
      if (node != ground) values[voltage(node).name()] = nodes[node];
    }
  }
  for (const Element& element : circuit.elements) {
    const auto* junction = std::get_if<Junction>(&element.part);
    if (junction == nullptr) continue;
    values[current(element.name).name()] = values[conduction_of(element.name).name()] =
        substitute(current_of(*junction, voltage(element.plus, element.minus)), values).constant().value_or(0);
  }
  return values;
}

}  // namespace setspice::netlist
