#pragma once

#include "pwa/sets/initial_set.hpp"

namespace setspice::pwa {

/// Unit vectors that with their opposites point about evenly in all directions. The axes come first.
Matrix spread_directions(std::size_t dimension, std::size_t fineness = 1);

/// Axes in which the points spread alike in all directions, and at least by `least` along each coordinate.
Matrix round_axes(Matrix points, Row least);

/// A polytope with fixed face directions (Sankaranarayanan, Sipma and Manna, 2005), which is an outer bound of whatever
/// its bounds were taken over. It is {x : rows x <= bounds}, where the rows come in opposite pairs and begin with the
/// axes y of a frame x = axes y.
struct TemplatePolytope {
  Matrix axes;  ///< all states by the dimension; the inputs' rows are 0
  Matrix in_y;  ///< half of the rows
  Matrix rows;
  Vector bounds;

  std::size_t half() const { return in_y.rows(); }
  double width(std::size_t r) const { return bounds[r] + bounds[half() + r]; }
  /// Sets the rows from `in_y`, given the map from x to y.
  void set_rows(const Matrix& to_frame);
  InitialSet as_set() const;
};

}  // namespace setspice::pwa
