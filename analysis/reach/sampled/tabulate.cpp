#include "analysis/reach/sampled/tabulate.hpp"

#include <algorithm>
#include <set>

#include "pwa/linear/refusal.hpp"
#include "pwa/sets/linear_program.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using Cell = Tabulation::Cell;
using Kind = Hybrid::Quantity::Kind;

/// Only a program that is solved can show that.
bool is_empty(const Cell& cell) {
  const Polyhedron rows = in_units(cell.rows, natural_units(cell.rows));
  const std::size_t d = rows.dimension();
  Polyhedron lifted(d + 1);
  Vector row(d + 1);
  for (std::size_t r = 0; r < rows.size(); ++r) {
    std::ranges::copy(rows.A.row(r), row.begin());
    row[d] = cell.strict[r] ? 1 : 0;
    lifted.add(row, rows.b[r]);
  }
  std::ranges::fill(row, 0.0);
  row[d] = 1;
  lifted.add(row, 1);
  const Optimum depth = LinearProgram(lifted, LinearProgram::Domain::free).maximise(row);
  return depth.status == Optimum::Status::infeasible || (depth.found() && depth.value <= 1e-11);
}

class Tabulator {
 public:
  Tabulator(const SampledSystem& system, std::size_t first_assumption, const Budget& budget)
      : system_(system),
        model_(system.model()),
        first_assumption_(first_assumption),
        budget_(budget),
        n_(model_.count(State::Kind::dynamic)) {
    for (std::size_t s = 0; s < model_.selectors.size() && !model_.is_discrete; ++s) {
      if (system.remembers(s)) memories_.push_back(s);
    }
    width_ = system.states() + memories_.size();
  }

  Tabulation run() {
    list_variables();
    const auto pasts = choices_of(model_, model_.default_segments(), memories_, most_cells);
    if (!pasts) refuse();
    for (const Segments& past : *pasts) {
      if (!memories_.empty() && system_.mode(past) == nullptr) continue;
      walk({&system_.first_mode(past)}, 0, region_of(past));
    }
    return std::move(table_);
  }

 private:
  static constexpr std::size_t most_cells = 2000;

  [[noreturn]] static void refuse() { throw Refusal("the model has too many modes to export; the limit is 2,000"); }

  void list_variables() {
    for (const State& state : model_.states) {
      const Kind kind = state.kind == State::Kind::dynamic ? Kind::state
                        : state.kind == State::Kind::input ? Kind::input
                                                           : Kind::tolerance;
      table_.variables.push_back({state.name, kind, state.is_boolean});
    }
    table_.states = n_;
    for (const std::size_t s : memories_) {
      const Interval range{0, static_cast<double>(model_.selectors[s].segments.size() - 1)};
      table_.variables.insert(table_.variables.begin() + static_cast<std::ptrdiff_t>(table_.states++),
                              {model_.selectors[s].name() + ".segment", Kind::state, range.high == 1, range});
    }
  }

  /// A row of [x; 1], with the memories put in.
  Vector widened(Row row) const {
    Vector result(row.begin(), row.begin() + static_cast<std::ptrdiff_t>(system_.states() + 1));
    result.insert(result.begin() + static_cast<std::ptrdiff_t>(n_), memories_.size(), 0.0);
    return result;
  }

  /// sign * row <= 0. False if that cannot be, whatever the state.
  bool restrict(Cell& cell, Row row, double sign, bool strict) const {
    const Vector own = scaled(sign, row);
    const Row slope = Row(own).first(width_);
    if (max_norm(slope) == 0) return strict ? own.back() < 0 : own.back() <= 0;
    cell.rows.add(slope, -own.back());
    cell.strict.push_back(strict);
    return true;
  }

  Cell region_of(const Segments& past) const {
    Cell region{Polyhedron(width_)};
    for (std::size_t k = 0; k < memories_.size(); ++k) {
      for (const double sign : {-1.0, 1.0}) {
        Vector row(width_ + 1);
        row[n_ + k] = 1;
        row.back() = -static_cast<double>(past[memories_[k]]) - sign / 2;
        restrict(region, row, sign, sign < 0);
      }
    }
    return region;
  }

  /// As a trajectory finds its mode: each guard in turn is kept, or leads to the next mode to try.
  void walk(std::vector<const SampledMode*> tried, std::size_t guard, Cell region) {
    if (++steps_ > 200 * most_cells) refuse();
    if (budget_.is_spent()) throw Refusal(budget_.reason());
    const SampledMode& mode = *tried.back();
    for (; guard < mode.exits().size(); ++guard) {
      const Vector row = widened(watch(mode).row(system_.outputs() + guard));
      const bool strict = mode.exits()[guard].strict;
      Cell beyond = region;
      if (!restrict(beyond, row, -1, !strict) || is_empty(beyond)) continue;
      if (const SampledMode* next = system_.leave(tried, guard)) {
        std::vector<const SampledMode*> further = tried;
        further.push_back(next);
        walk(std::move(further), 0, std::move(beyond));
      }
      if (!restrict(region, row, 1, strict) || is_empty(region)) return;
    }
    add_cell(mode, std::move(region));
  }

  const Matrix& watch(const SampledMode& mode) {
    return system_.watch(mode, system_.schedule().substep(0), scratch_).matrix();
  }

  /// Without memory, the walk may come to a cell in several ways, and its own guards describe it whole.
  void add_cell(const SampledMode& mode, Cell cell) {
    if (memories_.empty()) {
      if (!listed_.insert(&mode).second) return;
      cell = {Polyhedron(width_)};
      for (std::size_t r = 0; r < mode.exits().size(); ++r)
        restrict(cell, widened(watch(mode).row(system_.outputs() + r)), 1, mode.exits()[r].strict);
    }
    cell.next = cell.outputs = Matrix(0, width_ + 1);
    for (std::size_t r = 0; r < system_.outputs(); ++r) {
      const Vector row = widened(watch(mode).row(r));
      if (r < first_assumption_) cell.outputs.append(row);
      if (r >= first_assumption_ && !restrict(cell, row, 1, false)) return;
    }
    if (first_assumption_ < system_.outputs() && is_empty(cell)) return;
    const Matrix& step = system_.step(mode, system_.schedule().substep(0), scratch_).matrix();
    for (std::size_t i = 0; i < n_; ++i) cell.next.append(widened(step.row(i)));
    for (const std::size_t s : memories_) {
      Vector row(width_ + 1);
      row.back() = static_cast<double>(mode.segments()[s]);
      cell.next.append(row);
    }
    if (table_.cells.size() == most_cells) refuse();
    table_.cells.push_back(std::move(cell));
  }

  const SampledSystem& system_;
  const Model& model_;
  std::size_t first_assumption_;
  const Budget& budget_;
  std::size_t n_;
  std::vector<std::size_t> memories_;
  std::size_t width_ = 0;
  Tabulation table_;
  std::set<const SampledMode*> listed_;
  std::size_t steps_ = 0;
  AffineMap scratch_;
};

}  // namespace

Tabulation tabulate(const SampledSystem& system, std::size_t first_assumption, const Budget& budget) {
  return Tabulator(system, first_assumption, budget).run();
}

}  // namespace setspice::analysis
