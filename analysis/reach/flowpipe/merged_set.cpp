#include "analysis/reach/flowpipe/merged_set.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using ConvexParts = std::vector<const ConvexPart*>;

Vector unit(Row row) { return scaled(1 / std::sqrt(dot(row, row)), row); }

Matrix inverse_of(const Matrix& axes) {
  const auto inverse = solve(axes, Matrix::identity(axes.rows()));
  if (!inverse) throw EnclosureFailure("the enclosure blows up");
  return *inverse;
}

/// Axes in which the points that lie furthest along some directions of the frame `axes` spread alike.
Matrix rounder_axes(const ConvexParts& convex_parts, const Matrix& axes, Row sizes) {
  TemplatePolytope coarse{axes, spread_directions(sizes.size())};
  coarse.set_rows(inverse_of(axes));
  Matrix points(0, sizes.size());
  for (std::size_t r = 0; r < coarse.rows.rows(); ++r) {
    const Row row = coarse.rows.row(r);
    points.append((*std::ranges::max_element(convex_parts, {}, [&](const ConvexPart* p) {
                    return p->support(row);
                  }))->furthest(row));
  }
  return round_axes(std::move(points), scaled(1e-6, sizes));
}

/// The axes times the rotation that brings them nearest to `carried`, by Gram and Schmidt.
Matrix turned(const Matrix& axes, const Matrix& carried) {
  const std::size_t n = axes.rows();
  const Matrix candidates = (inverse_of(axes) * carried).beside(Matrix::identity(n)).transposed();
  Matrix basis(0, n);
  for (std::size_t k = 0; k < candidates.rows() && basis.rows() < n; ++k) {
    if (!(max_norm(candidates.row(k)) > 1e-9)) continue;
    Vector next = unit(candidates.row(k));
    for (std::size_t b = 0; b < basis.rows(); ++b) add_scaled(next, -dot(next, basis.row(b)), basis.row(b));
    if (dot(next, next) > 1e-3) basis.append(unit(next));
  }
  return axes * basis.transposed();
}

/// The states' own axes and the normals of the guards, in the frame.
Matrix upright_directions(const Piece& piece, const Matrix& axes) {
  constexpr std::size_t most = 12;
  Matrix found(0, axes.columns());
  const auto add = [&](const Matrix& rows) {
    for (std::size_t r = 0; r < rows.rows() && found.rows() < most; ++r) {
      if (max_norm(rows.row(r)) == 0) continue;
      const Vector direction = unit(rows.row(r));
      bool is_new = true;
      for (std::size_t k = 0; k < found.rows(); ++k)
        is_new = is_new && std::abs(dot(direction, found.row(k))) < 1 - 1e-12;
      if (is_new) found.append(direction);
    }
  };
  add(axes);
  for (const PossibleMode& possible_mode : piece.modes) {
    const Matrix& guards = possible_mode.cell->mode->guards;
    if (guards.rows() > 0) add(guards.block(0, 0, guards.rows(), axes.rows()) * axes);
  }
  return found;
}

Piece common_piece(const ConvexParts& convex_parts) {
  Piece piece = *convex_parts.front()->piece;
  piece.modes.clear();
  for (const ConvexPart* convex_part : convex_parts) {
    const auto own = std::ranges::find(piece.modes, convex_part->possible_mode->cell, &PossibleMode::cell);
    if (own == piece.modes.end()) {
      piece.modes.push_back(*convex_part->possible_mode);
      continue;
    }
    for (std::size_t r = 0; r < own->depths.size(); ++r)
      own->depths[r] = std::max(own->depths[r], convex_part->possible_mode->depths[r]);
  }
  return piece;
}

}  // namespace

double ConvexPart::support(Row direction) const {
  double best = -infinity;
  for (std::size_t v = 0; v < corners.rows(); ++v) best = std::max(best, dot(direction, corners.row(v)));
  for (std::size_t g = 0; g < generators.rows(); ++g) best += std::abs(dot(direction, generators.row(g)));
  return best;
}

Vector ConvexPart::furthest(Row direction) const {
  std::size_t best = 0;
  for (std::size_t v = 1; v < corners.rows(); ++v)
    best = dot(direction, corners.row(v)) > dot(direction, corners.row(best)) ? v : best;
  Vector point(corners.row(best).begin(), corners.row(best).end());
  for (std::size_t g = 0; g < generators.rows(); ++g)
    add_scaled(point, dot(direction, generators.row(g)) >= 0 ? 1 : -1, generators.row(g));
  return point;
}

MergedSet gather(const EnclosureContext& setting, const ConvexParts& convex_parts, const Matrix& directions,
                 const Matrix& carried) {
  const std::size_t n = setting.states;
  Matrix axes(n, n);
  for (std::size_t i = 0; i < n; ++i) axes(i, i) = setting.sizes[i];
  for (int round = 0; round < 2; ++round) axes = rounder_axes(convex_parts, axes, setting.sizes);

  MergedSet result{{turned(axes, carried), directions}, common_piece(convex_parts)};
  TemplatePolytope& hull = result.hull;
  const Matrix upright = upright_directions(result.piece, hull.axes);
  for (std::size_t r = 0; r < upright.rows(); ++r) hull.in_y.append(upright.row(r));
  hull.set_rows(inverse_of(hull.axes));
  Vector reach(n);
  for (const ConvexPart* convex_part : convex_parts) {
    for (std::size_t i = 0; i < n; ++i) reach[i] = std::max(reach[i], convex_part->piece->set.range(i).magnitude());
  }
  for (std::size_t r = 0; r < hull.rows.rows(); ++r) {
    const Row row = hull.rows.row(r);
    double bound = -infinity;
    for (const ConvexPart* convex_part : convex_parts) {
      double own = convex_part->support(row);
      if (own > bound && convex_part->view != nullptr && r % hull.half() >= directions.rows())
        own = std::min(own, convex_part->view->highest(combination(row, convex_part->piece->set.rows(n))));
      bound = std::max(bound, own);
    }
    hull.bounds.push_back(bound + 1e-7 + 1e-12 * absolute_dot(row, reach));
  }
  return result;
}

}  // namespace setspice::analysis
