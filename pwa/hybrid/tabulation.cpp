#include "pwa/hybrid/tabulation.hpp"

namespace setspice::pwa {
namespace {

/// Of the variables from `first` on.
Form form_of(Row slope, double offset, Variable first = 1) {
  std::vector<Term> terms{{one, offset}};
  for (std::size_t j = 0; j < slope.size(); ++j) terms.push_back({first + j, slope[j]});
  return Form(std::move(terms));
}

}  // namespace

Hybrid hybrid_of(const Tabulation& table) {
  Hybrid hybrid;
  for (const Hybrid::Quantity& variable : table.variables) hybrid.add(variable);
  std::vector<Form> values(table.states + table.outputs.size());
  std::vector<Literal> cells;
  for (const Tabulation::Cell& cell : table.cells) {
    std::vector<Literal> faces;
    for (std::size_t r = 0; r < cell.rows.size(); ++r) {
      const Form excess = form_of(cell.rows.A.row(r), -cell.rows.b[r]);
      faces.push_back(cell.strict[r] ? !hybrid.comparator(-excess) : hybrid.comparator(excess));
    }
    const Literal inside = cells.emplace_back(hybrid.conjunction(std::move(faces)));
    for (std::size_t i = 0; i < values.size(); ++i) {
      const Row row = i < table.states ? cell.next.row(i) : cell.outputs.row(i - table.states);
      values[i] += hybrid.choice(inside, form_of(row.first(row.size() - 1), row.back()), {});
    }
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i < table.states) hybrid.quantities[1 + i].value = values[i];
    if (i >= table.states) hybrid.outputs.emplace_back(table.outputs[i - table.states], values[i]);
  }
  Form& uncovered = hybrid.assumptions.emplace_back(Form::of(one));
  for (const Literal& cell : cells) uncovered += -cell.form();
  for (std::size_t r = 0; r < table.input_set.size(); ++r)
    hybrid.assumptions.push_back(form_of(table.input_set.A.row(r), -table.input_set.b[r], 1 + table.states));
  return hybrid;
}

}  // namespace setspice::pwa
