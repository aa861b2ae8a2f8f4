#include "mna/loops.hpp"

#include <fmt/core.h>

#include <map>
#include <set>

#include "netlist/expression/substitution.hpp"
#include "pwa/hybrid/mld.hpp"
#include "pwa/linear/graph.hpp"
#include "pwa/sets/linear_program.hpp"

namespace setspice::mna {

using netlist::Machine;
using namespace pwa;

std::vector<Definitions> in_order_of_dependence(const Machine& machine) {
  Definitions all;
  std::map<std::string, std::size_t> places;
  for (const Machine::Variable& variable : machine.variables) {
    if (variable.role != Machine::Variable::Role::auxiliary) continue;
    places[variable.name] = all.size();
    all.push_back(&variable);
  }
  Digraph graph(all.size());
  for (std::size_t i = 0; i < all.size(); ++i) {
    std::set<std::string> names;
    collect_signals(*all[i]->value, names);
    for (const std::string& name : names) {
      if (places.contains(name)) graph[i].push_back(places[name]);
    }
  }
  std::vector<Definitions> groups;
  for (const std::vector<std::size_t>& component : strong_components(graph)) {
    Definitions& group = groups.emplace_back();
    for (const std::size_t i : component) group.push_back(all[i]);
  }
  return groups;
}

std::string names_of(const Definitions& group) {
  std::vector<std::string> names;
  for (const Machine::Variable* variable : group) names.push_back(variable->name);
  return netlist::list_of(names);
}

void check_well_posed(Hybrid hybrid, const Loop& loop) {
  for (Hybrid::Quantity& quantity : hybrid.quantities) {
    const bool is_derived = quantity.kind == Hybrid::Quantity::Kind::choice && quantity.conditions[0].variable != one;
    if (!quantity.range.is_finite() && !is_derived) quantity.range = {-1000, 1000};
    quantity.gap = std::max(quantity.gap, 1e-4);
  }
  const auto search = [&](const Form& excess) -> std::pair<Optimum::Status, std::string> {
    Hybrid asked = hybrid;
    asked.assumptions.push_back(excess);
    const Mld mld = mld_of(asked);
    const Optimum found = maximise_mixed(mld.constraints(), mld.binaries(), Vector(mld.columns.size()));
    std::vector<std::string> values;
    for (std::size_t j = 0; found.found() && j < mld.counts[0] + mld.counts[1]; ++j)
      values.push_back(fmt::format("{} = {:g}", mld.columns[j].name, found.point[j] + 0.0));
    return {found.status, values.empty() ? "" : " at " + netlist::list_of(values)};
  };
  const auto refuse = [&](std::string_view fault, const std::string& place) {
    throw netlist::Error(
        loop.group[0]->position,
        fmt::format("the loop through {} has {}{}, so the model is not well posed", names_of(loop.group), fault, place),
        "definitions are simultaneous; to use the last step's value, make it a state");
  };
  if (const auto [status, place] = search(Form::constant(2) - loop.solutions); status == Optimum::Status::optimal)
    refuse("several solutions", place);
  if (search(Form::of(one) - loop.solutions).first == Optimum::Status::infeasible) refuse("no solution", " anywhere");
  if (loop.is_restricted) return;
  if (const auto [status, place] = search(loop.solutions); status == Optimum::Status::optimal)
    refuse("no solution", place);
}

}  // namespace setspice::mna
