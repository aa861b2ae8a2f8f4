#include "netlist/circuit/circuit.hpp"

#include <algorithm>

namespace setspice::netlist {

Expr voltage_across(const Circuit& circuit, const std::string& device) {
  const auto find = [&](const std::string& part) { return std::ranges::find(circuit.elements, part, &Element::name); };
  const auto element = find(device);
  if (element == circuit.elements.end()) return 0.0;
  const auto outer = [&](std::string node, std::string Element::*end) {
    while (node.starts_with(device + "#") && find(node) != circuit.elements.end()) node = (*find(node)).*end;
    return node;
  };
  return voltage(outer(element->plus, &Element::plus), outer(element->minus, &Element::minus));
}

}  // namespace setspice::netlist
