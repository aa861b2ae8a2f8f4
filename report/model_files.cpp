#include "report/model_files.hpp"

#include <map>

#include "netlist/circuit/pwa_file.hpp"

namespace setspice::report {
namespace {

using namespace pwa;

constexpr int mld_format_version = 1;

Tree columns_of(const Matrix& matrix, std::size_t first, std::size_t count, double sign = 1) {
  Tree::List rows;
  for (std::size_t r = 0; r < matrix.rows(); ++r) rows.emplace_back(scaled(sign, matrix.row(r).subspan(first, count)));
  return rows;
}

Tree last_column(const Matrix& matrix, double sign = 1) {
  Tree::Numbers numbers;
  for (std::size_t r = 0; r < matrix.rows(); ++r) numbers.push_back(sign * matrix.row(r).back());
  return numbers;
}

Tree tree_of(const Polyhedron& rows) {
  return Tree::Map{{"H", columns_of(rows.A, 0, rows.dimension())}, {"K", rows.b}};
}

void add(Tree& tree, const Tabulation& table) {
  const std::size_t n = table.states;
  const std::size_t m = table.variables.size() - n;
  std::map<std::string, Tree::List> names{{"states", {}}, {"inputs", {}}};
  Tree bounds = Tree::Map{};
  for (std::size_t j = 0; j < n + m; ++j) {
    const Hybrid::Quantity& variable = table.variables[j];
    names[j < n ? "states" : "inputs"].emplace_back(variable.name);
    if (variable.is_boolean) names["booleans"].emplace_back(variable.name);
    if (variable.kind == Hybrid::Quantity::Kind::tolerance) names["constant"].emplace_back(variable.name);
    if (variable.range.is_finite()) bounds.set(variable.name, Tree::Numbers{variable.range.low, variable.range.high});
  }
  for (const std::string& output : table.outputs) names["outputs"].emplace_back(output);
  for (const char* key : {"states", "inputs", "outputs", "booleans", "constant"}) {
    if (names.contains(key)) tree.set(key, names[key]);
  }
  tree.set("bounds", std::move(bounds));
  if (table.input_set.size() > 0) tree.set("input_set", tree_of(table.input_set));
  Tree::List modes;
  for (const Tabulation::Cell& cell : table.cells) {
    Tree& mode = modes.emplace_back(tree_of(cell.rows));
    Tree::List strict;
    for (std::size_t r = 0; r < cell.strict.size(); ++r) {
      if (cell.strict[r]) strict.emplace_back(r);
    }
    if (!strict.empty()) mode.set("strict", std::move(strict));
    mode.set("A", columns_of(cell.next, 0, n)).set("B", columns_of(cell.next, n, m)).set("f", last_column(cell.next));
    if (table.outputs.empty()) continue;
    mode.set("C", columns_of(cell.outputs, 0, n))
        .set("D", columns_of(cell.outputs, n, m))
        .set("g", last_column(cell.outputs));
  }
  tree.set("modes", std::move(modes));
}

/// E2 d + E3 z <= E1 u + E4 x + E5
void add(Tree& tree, const Mld& mld) {
  std::array<std::size_t, 4> firsts{};
  Tree::List binaries;
  Tree bounds = Tree::Map{};
  for (std::size_t group = 0, j = 0; group < firsts.size(); ++group) {
    firsts[group] = j;
    Tree::List names;
    for (; j < firsts[group] + mld.counts[group]; ++j) {
      const Mld::Column& column = mld.columns[j];
      names.emplace_back(column.name);
      if (column.is_binary) binaries.emplace_back(column.name);
      if (!column.is_binary && column.range.is_finite())
        bounds.set(column.name, Tree::Numbers{column.range.low, column.range.high});
    }
    tree.set(std::array{"states", "inputs", "d", "z"}[group], std::move(names));
  }
  tree.set("outputs", Tree::List(mld.output_names.begin(), mld.output_names.end()))
      .set("booleans", std::move(binaries))
      .set("bounds", std::move(bounds));
  const auto add_blocks = [&](const Matrix& matrix, const std::array<const char*, 5>& keys, double sign) {
    for (std::size_t group = 0; group < firsts.size(); ++group)
      tree.set(keys[group], columns_of(matrix, firsts[group], mld.counts[group], group < 2 ? sign : 1));
    tree.set(keys[4], last_column(matrix, sign));
  };
  add_blocks(mld.next, {"A", "B1", "B2", "B3", "B5"}, 1);
  add_blocks(mld.outputs, {"C", "D1", "D2", "D3", "D5"}, 1);
  add_blocks(mld.inequalities, {"E4", "E1", "E2", "E3", "E5"}, -1);
}

}  // namespace

std::string_view file_of(const analysis::Export& exported) {
  return std::holds_alternative<Mld>(exported.model) ? "mld.yaml" : "pwa.yaml";
}

Tree tree_of(const analysis::Export& exported, const std::string& title) {
  const bool is_mld = std::holds_alternative<Mld>(exported.model);
  Tree tree = Tree::Map{{"format", is_mld ? "setspice-mld" : "setspice-pwa"},
                        {"version", is_mld ? mld_format_version : netlist::pwa_format_version},
                        {"title", title},
                        {"step", exported.step}};
  std::visit([&](const auto& model) { add(tree, model); }, exported.model);
  return tree;
}

}  // namespace setspice::report
