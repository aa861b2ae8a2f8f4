#include "analysis/attract/invariant.hpp"

#include <algorithm>

#include "pwa/sets/linear_program.hpp"
#include "pwa/sets/star_piece.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// In units of the box, a row that cuts off less than this is redundant.
constexpr double tolerance = 1e-11;

/// The most that each |y_i| can ever become from within +-radii.
Vector peak_response(const DisturbedSystem& system, Row radii) {
  const std::size_t n = radii.size();
  const Matrix push =
      system.B.columns() > 0 ? system.B * system.disturbances.M.beside(Matrix(system.B.columns(), 1)) : Matrix(n, 1);
  Vector offset = system.B * system.disturbances.c;
  Vector forced(n);
  Vector peak(radii.begin(), radii.end());
  Matrix power = Matrix::identity(n);
  const std::size_t most_steps = std::max<std::size_t>(1000, 200'000'000 / (n * n * n + 1000));
  for (std::size_t t = 0; t < most_steps; ++t) {
    const Matrix spread = power * push;
    power = system.A * power;
    bool has_faded = true;
    for (std::size_t i = 0; i < n; ++i) {
      const double free = absolute_dot(power.row(i), radii);
      forced[i] += sum_norm(spread.row(i)) + std::abs(offset[i]);
      peak[i] = std::max(peak[i], free + forced[i]);
      has_faded = has_faded && free <= (system.B.columns() > 0 ? 1e-3 : 1) * radii[i];
    }
    offset = system.A * offset;
    if (has_faded) break;
  }
  return peak;
}

/// What takes a row to its successor, and to the push of the disturbance along it, in units of the box.
struct Adjoint {
  Matrix back;
  Matrix pull;

  Adjoint(const DisturbedSystem& system, Row box, double shrinking)
      : back(box.size(), box.size()), pull(system.B.columns(), box.size()) {
    for (std::size_t i = 0; i < box.size(); ++i) {
      for (std::size_t j = 0; j < box.size(); ++j) back(j, i) = system.A(i, j) * box[j] / box[i] / shrinking;
      for (std::size_t j = 0; j < pull.rows(); ++j) pull(j, i) = system.B(i, j) / box[i];
    }
  }
};

Invariant within_box(const std::vector<DisturbedSystem>& systems, const Polyhedron& constraints, Row box,
                     std::size_t max_rows, const Budget& budget) {
  const std::size_t n = box.size();
  std::vector<Adjoint> adjoints;
  for (const DisturbedSystem& system : systems) adjoints.emplace_back(system, box, systems.size() > 1 ? 1 - 1e-7 : 1);
  const StarPiece disturbances(systems.front().disturbances);
  Polyhedron fresh = in_units(constraints, box);
  std::vector<bool> from_box(fresh.size());
  fresh.add_all(Polyhedron::cube(n));
  from_box.resize(fresh.size(), true);
  std::vector<bool> kinds = from_box;
  LinearProgram program(fresh, LinearProgram::Domain::unit_box);
  while (fresh.size() > 0) {
    const Polyhedron last = std::exchange(fresh, Polyhedron(n));
    const std::vector<bool> last_kinds = std::exchange(kinds, {});
    for (std::size_t pair = 0; pair < last.size() * adjoints.size(); ++pair) {
      const std::size_t r = pair / adjoints.size();
      const auto& [back, pull] = adjoints[pair % adjoints.size()];
      const Vector row = back * last.A.row(r);
      const double bound = last.b[r] - (pull.rows() > 0 ? disturbances.support(pull * last.A.row(r)).value : 0);
      const Optimum reach = program.maximise(row);
      if (reach.status == Optimum::Status::infeasible) return {Invariant::Status::empty};
      if (reach.value <= bound + tolerance) continue;
      if (-sum_norm(row) > bound) return {Invariant::Status::empty};
      if (program.rows().size() >= max_rows || budget.is_spent()) return {};
      fresh.add_normalised(row, bound);
      program.add(fresh.A.row(fresh.size() - 1), fresh.b.back());
      kinds.push_back(last_kinds[r]);
      from_box.push_back(last_kinds[r]);
    }
  }
  const Polyhedron needed = without_redundancy(program.rows(), tolerance);
  Invariant result{Invariant::Status::found, Polyhedron(n)};
  for (std::size_t r = 0, source = 0; r < needed.size(); ++r, ++source) {
    while (!std::ranges::equal(program.rows().A.row(source), needed.A.row(r))) ++source;
    if (from_box[source]) result.box.assign(box.begin(), box.end());
    Vector row(n);
    for (std::size_t j = 0; j < n; ++j) row[j] = needed.A(r, j) / box[j];
    result.rows.add(row, needed.b[r]);
  }
  return result;
}

}  // namespace

Invariant maximal_invariant(const std::vector<DisturbedSystem>& systems, const Polyhedron& constraints, Row radii,
                            std::size_t max_rows, const Budget& budget) {
  Vector reach(radii.begin(), radii.end());
  for (std::size_t i = 0; i < reach.size(); ++i) {  // at least as far as the nearest constraint
    double nearest = HUGE_VAL;
    for (std::size_t r = 0; r < constraints.size(); ++r) {
      if (constraints.b[r] > 0) nearest = std::min(nearest, constraints.b[r] / std::abs(constraints.A(r, i)));
    }
    if (nearest < 1e6 * reach[i]) reach[i] = std::max(reach[i], nearest);
  }
  Vector box = reach;
  for (const DisturbedSystem& system : systems) box = peak_response(system, box);
  for (double& radius : box) radius = std::pow(10.0, std::ceil(std::log10(radius * 1.5)));
  Invariant boxed = within_box(systems, constraints, box, max_rows, budget);
  if (boxed.box.empty()) return boxed;
  const Invariant wider = within_box(systems, constraints, scaled(1000, box), max_rows, budget);
  return wider.status == Invariant::Status::found && wider.box.empty() ? wider : boxed;
}

}  // namespace setspice::analysis
