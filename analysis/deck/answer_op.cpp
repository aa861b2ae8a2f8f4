#include <algorithm>

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {
using namespace pwa;

NamedValues values_at(const mna::Network& network, const DcPoint& point) {
  NamedValues values;
  for (const netlist::Expr& signal : network.usual_signals())
    values.emplace_back(signal.name(), point(network.form(signal)).value());
  return values;
}

AnalysisResult answer(Binding& binding, const netlist::OpCard& card, netlist::Position position, Results& /*results*/) {
  if (binding.is_sparse(netlist::Simulation::op)) return answer_sparse(binding, card, position);
  const mna::Network& network = binding.network();
  network.require_paths_to_ground();
  const DcSolutions found = find_all_solutions(network.model(), Bias::resting, binding.budget());
  OpResult result{{}, network.model().is_discrete};
  for (const auto& [point, judgement] : found.solutions) {
    NamedValues values = values_at(network, point);
    for (const netlist::Probe& probe : binding.deck().prints) {
      if (std::ranges::count(values, probe.name, &NamedValues::value_type::first) > 0) continue;
      const mna::Translation translation = network.translate(probe.value);
      Vector arguments;
      for (const Form& argument : translation.arguments()) arguments.push_back(point(argument).value());
      values.emplace_back(probe.name, translation.formula()(arguments));
    }
    result.solutions.push_back({std::move(values), judgement});
  }
  return {{}, found.reason, std::move(result)};
}

}  // namespace setspice::analysis
