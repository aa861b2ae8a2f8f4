#pragma once

#include <concepts>
#include <optional>

#include "pwa/sets/affine_map.hpp"
#include "pwa/sets/initial_set.hpp"

namespace setspice::pwa {

/// {x : slope x + offset <= 0}, or < 0 if strict.
struct HalfSpace {
  Row slope;
  double offset = 0;
  double offset_size = 0;  ///< of the terms that the offset was summed from
  bool strict = false;
  /// A value within this share of the size of its terms counts as on the boundary.
  double tolerance = 1e-13;

  static HalfSpace of(const AffineMap& map, std::size_t row, Row w, bool strict) {
    return {map.slope(row), map.offset(row, w), map.offset_size(row, w), strict};
  }
};

enum class Side { inside, outside, both };

/// The greatest value of a function over a piece, and unknowns that come next to it from within.
struct Support {
  double value = 0;
  Vector unknowns;
};

/// The starts that a piece comes from.
struct Origin {
  Polyhedron rows;  ///< over the unknowns, within their cube
  Matrix corners;   ///< where the unknowns are few
};

/// A piece is the image of a convex set of starts under the affine maps that it has been through.
///
/// It knows which of its faces are open, so a start that lies on a breakpoint is followed on the side it belongs to.
template <class P>
concept Piece = std::semiregular<P> && requires(P piece, const P fixed, const InitialSet& start, const AffineMap& map,
                                                Row row, const HalfSpace& half, double* out) {
  P(start);
  /// Whether `range` is exact, or only encloses.
  { P::exact_range } -> std::convertible_to<bool>;
  fixed.range(map, row, out, out);
  { fixed.support(row) } -> std::same_as<Support>;
  { fixed.supports(map.matrix()) } -> std::same_as<Vector>;
  { fixed.side(half) } -> std::same_as<Side>;
  /// If the answer is `both`, the piece keeps the inside and the argument becomes the outside.
  { piece.split(half, piece) } -> std::same_as<Side>;
  piece.advance(map, row);
  /// Of its unknowns, as a share of their cube, where it can be computed.
  { fixed.volume() } -> std::same_as<std::optional<double>>;
  { fixed.origin() } -> std::same_as<Origin>;
  { fixed.outline(0, 1) } -> std::same_as<Matrix>;
};

}  // namespace setspice::pwa
