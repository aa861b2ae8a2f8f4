#include "netlist/circuit/circuit.hpp"

#include <algorithm>

#include "netlist/expression/substitution.hpp"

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

bool has_stored_laws(const Circuit& circuit) {
  return std::ranges::any_of(circuit.elements,
                             [](const Element& element) { return std::holds_alternative<StoredLaw>(element.part); });
}

void remove_parasitic_charges(Circuit& circuit, const std::function<bool(const std::string&)>& is_left_out) {
  SignalValues gone;
  std::erase_if(circuit.elements, [&](const Element& element) {
    const auto* law = std::get_if<StoredLaw>(&element.part);
    return law != nullptr && law->is_parasitic && is_left_out(element.name.substr(0, element.name.rfind('#'))) &&
           gone.emplace(current(element.name).name(), 0).second;
  });
  // A capacitance that is no charge's derivative is a current in proportion to such a rate.
  for (Element& element : circuit.elements) {
    if (auto* law = std::get_if<Controlled>(&element.part)) law->value = substitute(law->value, gone);
  }
  std::erase_if(circuit.elements, [](const Element& element) {
    const auto* law = std::get_if<Controlled>(&element.part);
    return law != nullptr && element.name.ends_with("#capacitance") && law->value.constant() == 0.0;
  });
}

void linearise_stored_laws(Circuit& circuit) {
  for (Element& element : circuit.elements) {
    auto* const law = std::get_if<StoredLaw>(&element.part);
    if (law == nullptr || law->stored.is_affine()) continue;
    const Expr own = law->quantity == Quantity::current ? voltage(element.plus, element.minus) : current(element.name);
    law->stored = own + as_one_argument(law->stored - own);
  }
}

}  // namespace setspice::netlist
