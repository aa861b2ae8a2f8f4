#pragma once

// What the results of several analyses are put together from.

#include "analysis/deck/results.hpp"
#include "report/content/tree.hpp"

namespace setspice::report {

template <class Pairs>
Tree map_of(const Pairs& pairs) {
  Tree::Map map;
  for (const auto& [name, value] : pairs) map.push_back({name, value});
  return map;
}

template <class Items, class Make>
Tree list_of(const Items& items, const Make& make) {
  Tree::List list;
  for (const auto& item : items) list.push_back(make(item));
  return list;
}

template <class Items>
Tree list_of(const Items& items) {
  return Tree::List(items.begin(), items.end());
}

struct WitnessKeys {
  std::string_view place;  ///< "time", "swept" or "frequency"; empty at an operating point
  bool has_files = false;
};

void add_unknowns(Tree& tree, const std::vector<netlist::Unknown>& unknowns,
                  const std::vector<std::string>& exact_parts);
Tree tree_of_witness(const std::optional<analysis::Witness>& witness, const WitnessKeys& keys);
Tree tree_of_asserts(const std::vector<netlist::Specification>& assertions,
                     const std::vector<analysis::Decision>& decisions, const WitnessKeys& keys);
Tree tree_of_range(const analysis::MeasureRange& range);
Tree tree_of_multipliers(const std::vector<std::complex<double>>& multipliers);
void add_stability(Tree& tree, const analysis::RobustStability& stability, const WitnessKeys& keys);
Tree tree_of_measures(const std::vector<analysis::Measured>& measured,
                      const std::vector<analysis::MeasureRange>& ranges);
Tree tree_of_worst_cases(const std::vector<analysis::WorstCase>& cases, const std::vector<std::string>& signals,
                         const std::vector<netlist::Specification>& assertions, const WitnessKeys& keys);

void add_sweep(Tree& tree, const analysis::SweepResult& sweep);
void add_worst_cases(Tree& tree, const analysis::WorstCaseResult& robust, bool has_files);

}  // namespace setspice::report
