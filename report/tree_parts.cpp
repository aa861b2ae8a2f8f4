#include "report/tree_parts.hpp"

#include "report/content/words.hpp"

namespace setspice::report {

using namespace analysis;

void add_unknowns(Tree& tree, const std::vector<netlist::Unknown>& unknowns,
                  const std::vector<std::string>& exact_parts) {
  Tree::Map tolerances;
  Tree::Map inputs;
  for (const netlist::Unknown& unknown : unknowns)
    (unknown.is_input() ? inputs : tolerances).push_back({unknown.name, Tree::Numbers{unknown.low, unknown.high}});
  tree.set("tolerances", std::move(tolerances)).set("inputs", std::move(inputs));
  if (!exact_parts.empty()) tree.set("exact_parts", list_of(exact_parts));
}

Tree tree_of_witness(const std::optional<Witness>& witness, const WitnessKeys& keys) {
  Tree tree;
  if (!witness) return tree;
  if (!keys.place.empty()) tree.set(std::string(keys.place), witness->time);
  if (keys.place == "time") tree.set("initial", map_of(witness->initial));
  tree.set("parameters", map_of(witness->parameters));
  if (keys.place == "time")
    tree.set("discrete", map_of(witness->discrete))
        .set("input_times", witness->input_times)
        .set("inputs", map_of(witness->inputs));
  return std::move(tree.set("deck", keys.has_files && !witness->deck.empty() ? Tree(witness->deck) : Tree()));
}

Tree tree_of_asserts(const std::vector<netlist::Specification>& assertions, const std::vector<Decision>& decisions,
                     const WitnessKeys& keys) {
  Tree::Map asserts;
  for (std::size_t i = 0; i < decisions.size(); ++i) {
    const Decision& decision = decisions[i];
    Tree entry = Tree::Map{{"verdict", name_of(decision.verdict)},
                           {"margin", decision.margin},
                           {"witness", tree_of_witness(decision.witness, keys)},
                           {"assumes", list_of(decision.assumes)}};
    if (!decision.reason.empty()) entry.set("reason", decision.reason);
    asserts.push_back({assertions[i].name, std::move(entry)});
  }
  return asserts;
}

Tree tree_of_range(const MeasureRange& range) {
  return Tree::Map{{"min", range.bounds.low},
                   {"max", range.bounds.high},
                   {"nominal", range.nominal},
                   {"reached", Tree::Map{{"min", range.reached.low}, {"max", range.reached.high}}}};
}

Tree tree_of_multipliers(const std::vector<std::complex<double>>& multipliers) {
  return list_of(multipliers, [](std::complex<double> value) {
    return Tree(Tree::Map{{"real", value.real()}, {"imag", value.imag()}});
  });
}

void add_stability(Tree& tree, const RobustStability& stability, const WitnessKeys& keys) {
  tree.set("stability", name_of(stability.verdict));
  if (!stability.reason.empty()) tree.set("stability_reason", stability.reason);
  if (stability.witness) tree.set("stability_witness", tree_of_witness(stability.witness, keys));
}

Tree tree_of_measures(const std::vector<Measured>& measured, const std::vector<MeasureRange>& ranges) {
  Tree::Map measures;
  for (std::size_t m = 0; m < measured.size(); ++m) measures.push_back({measured[m].name, tree_of_range(ranges[m])});
  return measures;
}

Tree tree_of_worst_cases(const std::vector<WorstCase>& cases, const std::vector<std::string>& signals,
                         const std::vector<netlist::Specification>& assertions, const WitnessKeys& keys) {
  return list_of(cases, [&](const WorstCase& worst) {
    Tree entry;
    if (worst.subject < signals.size()) {
      entry.set("signal", signals[worst.subject]).set(worst.sign > 0 ? "highest" : "lowest", worst.value);
    } else {
      entry.set("assert", assertions[worst.subject - signals.size()].name).set("margin", worst.value);
    }
    if (!keys.place.empty()) entry.set(std::string(keys.place), worst.time);
    if (keys.place == "time") entry.set("initial", map_of(worst.initial));
    return std::move(entry.set("parameters", map_of(worst.parameters)).set("effects", map_of(worst.effects)));
  });
}

}  // namespace setspice::report
