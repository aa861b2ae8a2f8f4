#include "analysis/deck/initial_constraints.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "netlist/expression/half_spaces.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Expr;
using Kind = State::Kind;

/// The affine expressions that a convex truth wants to be <= 0.
void collect_faces(const Expr& truth, netlist::Position position, std::vector<Expr>& faces) {
  if (truth.constant()) return faces.push_back(negation(truth));
  if (truth.op() == Expr::Op::any)
    throw netlist::Error(position, "this condition is not convex", "bound each side with <= or >=, and join with &&");
  if (truth.op() != Expr::Op::all) return faces.push_back(truth.operands()[0]);
  for (const Expr& part : truth.operands()) collect_faces(part, position, faces);
}

/// `affine` = row x + shift <= 0, under the name of its signals.
InitialBound bound_of(const Expr& affine, Row row, double shift) {
  const netlist::Spelling spelling = spell(affine);
  const double factor = spelling.factor != 0 ? spelling.factor : 1;
  return {spelling.name, scaled(1 / factor, row), (shift - spelling.offset) / factor, std::copysign(1.0, factor),
          -spelling.offset / std::abs(factor)};
}

void add_range(std::vector<InitialBound>& bounds, const netlist::Unknown& unknown, std::size_t index,
               std::size_t size) {
  Vector row(size);
  row[index] = 1;
  if (unknown.low > -infinity) bounds.push_back({unknown.name, row, 0, -1, -unknown.low});
  if (unknown.high < infinity) bounds.push_back({unknown.name, row, 0, 1, unknown.high});
}

InitialBound bound_of(const Expr& affine, const System& system, Row row) {
  const InitialBound plain = bound_at_start(system, row, {});
  return bound_of(affine, plain.row, -plain.bound);
}

/// Whether the row has nothing of the inputs and the smooth laws.
bool is_definite(const System& system, Row row) {
  const std::size_t inputs = system.model().count(Kind::input);
  const Layout& layout = system.layout();
  return max_norm(row.subspan(layout.states() - inputs, inputs)) == 0 && max_norm(row.subspan(layout.moving())) == 0;
}

[[noreturn]] void refuse_signal(const Expr& face, netlist::Position position, const Model& model) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < model.count(Kind::dynamic); ++i) names.push_back(model.states[i].name);
  throw netlist::Error(
      position,
      fmt::format("{} also depends on an input, a smooth law or too many switches, so it does not fix a start",
                  spell(face).name),
      names.empty() ? "the circuit has no states" : "give the states: " + netlist::list_of(names));
}

/// Counts through all choices of segments. False after the last.
bool next_choice(const Model& model, Segments& segments) {
  for (std::size_t s = 0; s < segments.size(); ++s) {
    if (++segments[s] < model.selectors[s].segments.size()) return true;
    segments[s] = 0;
  }
  return false;
}

std::vector<InitialConstraints> in_each_cell(const InitialConstraints& common, const std::vector<Expr>& faces,
                                             netlist::Position position, const mna::Network& network) {
  constexpr double most_cells = 1024;
  const Model& model = network.model();
  double cells = 1;
  for (const Selector& selector : model.selectors) cells *= static_cast<double>(selector.segments.size());
  if (cells > most_cells) refuse_signal(faces.front(), position, model);
  std::vector<Form> forms;
  for (const Expr& face : faces) forms.push_back(network.form(face));
  const System system(model, forms);
  std::vector<InitialConstraints> result;
  Segments segments(model.selectors.size());
  do {
    const Mode* mode = model.slides(segments) ? nullptr : system.mode(segments);
    if (mode == nullptr || mode->segments != segments) continue;
    InitialConstraints& demands = result.emplace_back(InitialConstraints{common.bounds, segments});
    for (std::size_t r = 0; r < faces.size(); ++r) {
      if (!is_definite(system, mode->outputs.row(r))) refuse_signal(faces[r], position, model);
      demands.bounds.push_back(bound_of(faces[r], system, mode->outputs.row(r)));
    }
    for (std::size_t r = 0; r < mode->exits.size(); ++r) {  // without a guard, the start is only larger
      if (is_definite(system, mode->guards.row(r)))
        demands.guards.push_back(bound_at_start(system, mode->guards.row(r), "a breakpoint"));
    }
  } while (next_choice(model, segments));
  return result;
}

/// A Boolean that is bound at all is 0 or 1, and nothing between.
std::vector<InitialConstraints> for_each_value(const std::vector<InitialConstraints>& all, std::size_t state,
                                               const std::string& name, std::size_t states) {
  constexpr std::size_t most = 4096;
  std::vector<InitialConstraints> result;
  for (const InitialConstraints& demands : all) {
    if (std::ranges::none_of(demands.bounds, [&](const InitialBound& bound) { return bound.row[state] != 0; })) {
      result.push_back(demands);
      continue;
    }
    for (const double value : {0.0, 1.0}) {
      const auto excludes = [&](const InitialBound& bound) {
        return sum_norm(bound.row) == std::abs(bound.row[state]) &&
               bound.sign * (bound.row[state] * value + bound.shift) > bound.bound;
      };
      if (std::ranges::any_of(demands.bounds, excludes)) continue;
      add_range(result.emplace_back(demands).bounds, {.name = name, .low = value, .high = value}, state, states);
    }
    if (result.size() > most) throw netlist::Error({}, "the Booleans can start in over 4,096 ways");
  }
  return result;
}

}  // namespace

InitialBound bound_at_start(const System& system, Row row, std::string name) {
  const std::size_t n = system.layout().states();
  InitialBound bound{std::move(name), {row.begin(), row.begin() + static_cast<std::ptrdiff_t>(n)}, 0, 1, -row[n]};
  Vector w(system.layout().drives());
  Clock(system.model()).move_to(0, w);
  std::size_t slot = 1;
  for (const Drive& drive : system.model().drives) {
    for (std::size_t j = 0; j < drive.waveform.generator_size(); ++j, ++slot) {
      if (drive.scale) bound.row[*drive.scale] += row[n + slot] * w[slot];
      if (!drive.scale) bound.bound -= row[n + slot] * w[slot];
    }
  }
  return bound;
}

std::vector<InitialConstraints> read_demands(const netlist::Deck& deck, const mna::Network& network,
                                             const System& system) {
  const Model& model = network.model();
  const Layout& layout = system.layout();
  const VariableTest is_unknown = [&](Variable v) { return !layout.is_known(v); };
  const Elimination fixed(model.fixed_equations(), is_unknown);
  InitialConstraints common;
  std::vector<Expr> switched;
  netlist::Position switched_at;
  for (const auto& [truth, position] : deck.inits) {
    std::vector<Expr> faces;
    collect_faces(as_half_spaces(truth), position, faces);
    for (const Expr& face : faces) {
      const Form form = fixed.reduce(network.form(face));
      if (mentions(form, is_unknown)) {
        if (switched.empty()) switched_at = position;
        switched.push_back(face);
        continue;
      }
      const Matrix row = layout.rows({form});
      if (!is_definite(system, row.row(0))) refuse_signal(face, position, model);
      common.bounds.push_back(bound_of(face, system, row.row(0)));
    }
  }
  for (std::size_t j = 0; j < model.count(Kind::tolerance); ++j)
    add_range(common.bounds, deck.unknowns[j], model.count(Kind::dynamic) + j, layout.states());
  std::vector<InitialConstraints> all =
      switched.empty() ? std::vector{common} : in_each_cell(common, switched, switched_at, network);
  for (std::size_t i = 0; i < layout.states() - model.count(Kind::input); ++i) {
    if (model.states[i].is_boolean) all = for_each_value(all, i, model.states[i].name, layout.states());
  }
  return all;
}

InitialSet make_inputs(const netlist::Deck& deck, const mna::Network& network) {
  const std::vector<State>& states = network.model().states;
  const std::size_t m = network.model().count(Kind::input);
  if (m == 0) return {};
  std::vector<InitialBound> bounds;
  for (std::size_t j = 0; j < m; ++j) add_range(bounds, deck.unknowns[deck.unknowns.size() - m + j], j, m);
  for (const auto& [truth, position] : deck.input_bounds) {
    std::vector<Expr> faces;
    collect_faces(as_half_spaces(truth), position, faces);
    for (const Expr& face : faces) {
      const Form form = network.form(face);
      Vector row;
      for (std::size_t j = 0; j < m; ++j) row.push_back(form.factor(states[states.size() - m + j].variable).value());
      bounds.push_back(bound_of(face, row, form.offset().value()));
    }
  }
  try {
    return make_initial_set(std::move(bounds), Vector(m));
  } catch (const BadSet& refusal) {
    throw netlist::Error(deck.input_bounds.empty() ? netlist::Position{} : deck.input_bounds.back().position,
                         refusal.is_empty() ? "the set of the inputs is empty" : "the set of the inputs is unbounded",
                         "give each input a range");
  }
}

}  // namespace setspice::analysis
