#include "analysis/reach/dense/parameter_box.hpp"

#include "analysis/reach/sampled/start_set.hpp"
#include "pwa/sets/linear_program.hpp"

namespace setspice::analysis {

using namespace pwa;

std::size_t ParameterBox::longest_axis() const {
  const Matrix all = axes.transposed();
  std::size_t best = 0;
  for (std::size_t j = 1; j < dimension(); ++j) best = max_norm(all.row(j)) > max_norm(all.row(best)) ? j : best;
  return best;
}

Interval ParameterBox::share() const {
  const Matrix columns = cuts.A.transposed();
  Matrix cut(0, cuts.size());  // the other unknowns do not change the share, and would multiply the vertices
  for (std::size_t j = 0; j < columns.rows(); ++j) {
    if (max_norm(columns.row(j)) > 0) cut.append(columns.row(j));
  }
  if (cut.rows() > VertexPiece::max_dimension) return {0, weight};
  Polyhedron own = cuts;
  if (cut.rows() > 0) own.A = cut.transposed();
  return Interval::around(weight * volume_of(own), 0);
}

std::optional<Vector> ParameterBox::furthest(Row direction) const {
  Vector point;
  for (const double slope : direction) point.push_back(slope > 0 ? 1 : slope < 0 ? -1 : 0);
  if (!cuts.contains(point)) {
    const Optimum best = LinearProgram(cuts, LinearProgram::Domain::unit_box).maximise(direction);
    if (best.status == Optimum::Status::infeasible) return {};
    if (best.found()) point = best.point;
  }
  point = axes * point;
  for (std::size_t j = 0; j < point.size(); ++j) point[j] = std::clamp(centre[j] + point[j], -1.0, 1.0);
  return point;
}

Polyhedron ParameterBox::rows() const {
  Polyhedron own = Polyhedron::cube(dimension());
  own.add_all(cuts);
  const Matrix slopes = own.A * solve(axes, Matrix::identity(dimension())).value_or(axes);
  Polyhedron result(dimension());
  for (std::size_t r = 0; r < own.size(); ++r)
    result.add_normalised(slopes.row(r), own.b[r] + dot(slopes.row(r), centre));
  return result;
}

InitialSet ParameterBox::within(const InitialSet& set) const { return {set.M * axes, set.state_at(centre), cuts}; }

void ParameterBox::narrow(std::size_t axis, Interval range) {
  for (std::size_t i = 0; i < dimension(); ++i) {
    centre[i] += range.centre() * axes(i, axis);
    axes(i, axis) *= range.radius();
  }
  for (std::size_t r = 0; r < cuts.size(); ++r) {
    cuts.b[r] -= range.centre() * cuts.A(r, axis);
    cuts.A(r, axis) *= range.radius();
  }
  weight *= range.radius();
}

/// Shrinks the box as far as each cut allows, and drops the cuts that miss it.
void ParameterBox::trim() {
  constexpr double narrowest = 0.01;
  Polyhedron passing(dimension());
  for (std::size_t r = 0; r < cuts.size(); ++r) {
    for (std::size_t j = 0; j < dimension(); ++j) {
      const double slope = cuts.A(r, j);
      const double span = std::max(narrowest, (cuts.b[r] + sum_norm(cuts.A.row(r))) / std::abs(slope) + 1e-9);
      if (slope != 0 && span < 1.8) narrow(j, slope > 0 ? Interval{-1, span - 1} : Interval{1 - span, 1});
    }
  }
  for (std::size_t r = 0; r < cuts.size(); ++r) {
    if (sum_norm(cuts.A.row(r)) > cuts.b[r] + 1e-12) passing.add_normalised(cuts.A.row(r), cuts.b[r]);
  }
  cuts = std::move(passing);
}

std::vector<ParameterBox> ParameterBox::halves(std::size_t axis) const {
  std::vector<ParameterBox> result;
  for (const Interval side : {Interval{-1, 0}, Interval{0, 1}}) {
    ParameterBox half = *this;
    half.narrow(axis, side);
    half.trim();
    if (half.furthest(Vector(dimension()))) result.push_back(std::move(half));
  }
  return result;
}

/// With u = a . z / |a|_1, the old z_axis is (|a|_1 u - the other terms) / a_axis, and its bounds become cuts.
ParameterBox ParameterBox::slanted(std::size_t axis, Row direction) const {
  Matrix change = Matrix::identity(dimension());
  for (std::size_t j = 0; j < dimension(); ++j)
    change(axis, j) = (j == axis ? sum_norm(direction) : -direction[j]) / direction[axis];
  ParameterBox result{start, segments, centre, axes * change, cuts, weight * std::abs(change(axis, axis))};
  result.cuts.A = cuts.A * change;
  for (const double sign : {-1.0, 1.0}) result.cuts.add(scaled(sign, change.row(axis)), 1);
  return result;
}

}  // namespace setspice::analysis
