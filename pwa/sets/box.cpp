#include "pwa/sets/box.hpp"

#include "pwa/sets/linear_program.hpp"

namespace setspice::pwa {
namespace {

Box solved_box(const Polyhedron& polyhedron, Row units) {
  LinearProgram program(in_units(polyhedron, units), LinearProgram::Domain::free);
  Box box;
  for (std::size_t i = 0; i < units.size(); ++i) {
    const auto reach = [&](double sign) {
      Vector direction(units.size());
      direction[i] = sign;
      const Optimum optimum = program.maximise(direction);
      return optimum.found()                                 ? units[i] * optimum.value
             : optimum.status == Optimum::Status::infeasible ? -HUGE_VAL
                                                             : HUGE_VAL;
    };
    box.push_back({-reach(-1), reach(1)});
  }
  return box;
}

}  // namespace

Box box_around(const Polyhedron& polyhedron, double margin) {
  const std::size_t n = polyhedron.dimension();
  if (polyhedron.size() == 0) return {n, Interval::all()};
  Box box = solved_box(polyhedron, natural_units(polyhedron));
  if (!std::ranges::all_of(box, &Interval::is_finite)) return box;
  Vector centre;
  Vector radii;
  for (Interval& side : box) {
    if (side.width() <= 1e-9 * side.magnitude()) return {n, Interval::none()};
    side = side.widened(margin * side.radius());
    centre.push_back(side.centre());
    radii.push_back(side.radius());
  }
  // At order one the solver can be trusted.
  Polyhedron centred = polyhedron;
  for (std::size_t r = 0; r < centred.size(); ++r) centred.b[r] -= dot(centred.A.row(r), centre);
  const Box again = solved_box(centred, radii);
  for (std::size_t i = 0; i < n; ++i) {
    if (again[i].is_empty() || again[i].magnitude() >= radii[i]) return {n, Interval::none()};
  }
  return box;
}

Interval range_over(Row row, double shift, const Box& box) {
  Interval sum{shift, shift};
  for (std::size_t i = 0; i < box.size(); ++i) sum = sum + row[i] * box[i];
  return sum;
}

}  // namespace setspice::pwa
