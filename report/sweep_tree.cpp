// The results of .dc and .ac, and of .robust op, dc and ac.

#include "report/content/words.hpp"
#include "report/tree_parts.hpp"

namespace setspice::report {
namespace {

using namespace analysis;
using netlist::Simulation;

std::string_view key_of(Simulation kind) {
  return kind == Simulation::ac ? "frequency" : kind == Simulation::dc ? "swept" : "";
}

void add_axis(Tree& tree, Simulation kind, const SweptAxis& axis) {
  if (kind == Simulation::dc) tree.set("source", axis.name);
  if (kind != Simulation::op) tree.set(std::string(key_of(kind)), pwa::Row(axis.points));
}

void add_band(Tree& tree, const std::string& prefix, const std::vector<pwa::Interval>& band) {
  Tree::Numbers low;
  Tree::Numbers high;
  for (const pwa::Interval& range : band) {
    low.push_back(range.low);
    high.push_back(range.high);
  }
  tree.set(prefix + "min", std::move(low)).set(prefix + "max", std::move(high));
}

Tree tree_of(const SignalBounds& signal, bool has_sweep) {
  Tree tree = Tree::Map{{"lowest", signal.bounds.low}, {"highest", signal.bounds.high}};
  Tree reached = Tree::Map{{"lowest", signal.reached.low}, {"highest", signal.reached.high}};
  tree.set("nominal", has_sweep ? Tree(pwa::Row(signal.nominal)) : Tree(signal.nominal.front()));
  if (has_sweep) {
    add_band(tree, "", signal.at_points);
    add_band(tree, "between_", signal.between);
    add_band(reached, "", signal.reached_at_points);
  }
  return std::move(tree.set("reached", std::move(reached)).set("gap", signal.gap));
}

}  // namespace

void add_sweep(Tree& tree, const SweepResult& sweep) {
  add_axis(tree, sweep.of, sweep.axis);
  Tree::Map outer;
  for (const SweptAxis& axis : sweep.outer) outer.push_back({axis.name, pwa::Row(axis.points)});
  if (!outer.empty()) tree.set("outer", std::move(outer));
  Tree::Map signals;
  for (std::size_t i = 0; i < sweep.signals.size(); ++i)
    signals.push_back({sweep.signals[i], pwa::Row(sweep.values[i])});
  tree.set("signals", std::move(signals)).set("measures", map_of(sweep.measures));
}

void add_worst_cases(Tree& tree, const WorstCaseResult& robust, bool has_files) {
  const WorstCaseAnswer& answer = robust.answer;
  const WitnessKeys keys{key_of(robust.of), has_files};
  tree.set("of", name_of(robust.of)).set("scope", "dense");
  tree.set("enclosure", Tree::Map{{"accuracy", robust.accuracy}, {"parts", answer.cells}});
  add_unknowns(tree, robust.unknowns, robust.exact_parts);
  add_axis(tree, robust.of, robust.axis);
  Tree::Map signals;
  for (std::size_t i = 0; i < answer.signals.size(); ++i)
    signals.push_back({robust.signals[i], tree_of(answer.signals[i], robust.of != Simulation::op)});
  tree.set("signals", std::move(signals))
      .set("asserts", tree_of_asserts(robust.assertions, answer.decisions, keys))
      .set("measures", tree_of_measures(robust.measured, answer.measures))
      .set("worst_cases", tree_of_worst_cases(answer.worst_cases, robust.signals, robust.assertions, keys));
  if (robust.stability) add_stability(tree, *robust.stability, keys);
}

}  // namespace setspice::report
