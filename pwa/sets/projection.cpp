#include "pwa/sets/projection.hpp"

#include <algorithm>

#include "pwa/sets/linear_program.hpp"
#include "pwa/sets/vertex_piece.hpp"

namespace setspice::pwa {

Projection::Projection(const Polyhedron& polytope, std::size_t dimension)
    : polytope_(&polytope),
      dimension_(dimension),
      hidden_(polytope.A.block(0, dimension, polytope.size(), polytope.dimension() - dimension)) {}

std::optional<Projection::Verdict> Projection::test(Row y) const {
  // max t subject to A_u u + weight t <= b - A_y y, where the weight is such that t = -1 is always possible.
  Polyhedron rows;
  rows.A = hidden_.beside(Matrix(hidden_.rows(), 1));
  double weight = 1;
  for (std::size_t r = 0; r < hidden_.rows(); ++r) {
    rows.b.push_back(polytope_->b[r] - dot(y, polytope_->A.row(r)));
    weight = std::max(weight, -2 * rows.b[r]);
  }
  if (std::ranges::all_of(rows.b, [](double room) { return room >= 0; })) return Verdict{};
  for (std::size_t r = 0; r < rows.size(); ++r) rows.A(r, hidden_.columns()) = weight;
  Vector depth(rows.dimension());
  depth.back() = 1;
  const Optimum best = LinearProgram(rows, LinearProgram::Domain::unit_box).maximise(depth, LinearProgram::Start::cold);
  if (!best.found()) return {};
  Vector sum = polytope_->A.transposed() * best.duals;
  const double bound = dot(best.duals, polytope_->b) + sum_norm(Row(sum).subspan(dimension_));
  sum.resize(dimension_);
  const bool inside = best.point.back() * weight > -1e-9 || dot(sum, y) <= bound + 1e-9 * sum_norm(sum);
  return Verdict{inside, std::move(sum), bound};
}

std::optional<bool> Projection::contains(Row y) const {
  if (hidden_.columns() == 0) return polytope_->contains(y);
  const auto verdict = test(y);
  return verdict ? std::optional(verdict->inside) : std::nullopt;
}

std::optional<Polyhedron> Projection::rows() const {
  constexpr std::size_t max_rows = 500;
  if (hidden_.columns() == 0) return *polytope_;
  Polyhedron cuts(dimension_);
  std::vector<Vector> accepted;
  while (cuts.size() < max_rows) {
    const std::size_t before = cuts.size();
    const Matrix corners = VertexPiece::of_unknowns(cuts).outline(0, 0);
    for (std::size_t v = 0; v < corners.rows(); ++v) {
      const Vector corner(corners.row(v).begin(), corners.row(v).end());
      if (std::ranges::count(accepted, corner) > 0 || !cuts.contains(corner, 1e-10)) continue;
      const auto verdict = test(corner);
      if (!verdict) return {};
      if (verdict->inside) accepted.push_back(corner);
      if (!verdict->inside) cuts.add_normalised(verdict->normal, verdict->bound);
    }
    if (cuts.size() == before) return cuts;
  }
  return {};
}

}  // namespace setspice::pwa
