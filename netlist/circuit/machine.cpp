#include "netlist/circuit/machine.hpp"

#include <fmt/core.h>

#include "netlist/expression/substitution.hpp"
#include "netlist/text/source_file.hpp"

namespace setspice::netlist {

const Machine::Variable* Machine::find(std::string_view spelling) const {
  const std::string lowered = lower_case(spelling);
  std::vector<const Variable*> alike;
  for (const Variable& variable : variables) {
    if (variable.name == spelling) return &variable;
    if (variable.name.size() == lowered.size() && lower_case(variable.name) == lowered) alike.push_back(&variable);
  }
  if (alike.size() > 1)
    throw Error({}, fmt::format("{} may be {} or {}", spelling, alike[0]->name, alike[1]->name),
                "write it as the model does");
  return alike.empty() ? nullptr : alike[0];
}

void Machine::round_inputs(std::map<std::string, double>& values) const {
  for (auto& [own, value] : values) {
    if (const Variable* variable = find(own); variable != nullptr && variable->is_boolean)
      value = value >= 0.5 - 1e-14 ? 1 : 0;
  }
  if (substitute(allowed, values).constant() != 0.0) return;
  for (const auto& [own, value] : fallback) values[own] = value;
}

}  // namespace setspice::netlist
