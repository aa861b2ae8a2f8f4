#pragma once

#include "setspice/pwa/sets/initial_set.hpp"

namespace setspice::pwa {

/// Unit vectors that with their opposites point about evenly in all directions. The axes come first.
Matrix spread_directions(std::size_t dimension, std::size_t fineness = 1);

/// {x : rows x <= bounds}, where the rows come in opposite pairs and begin with the axes y of a frame x = axes y.
struct Hull {
  Matrix axes;  ///< all states by the dimension; the inputs' rows are 0
  Matrix in_y;  ///< half of the rows
  Matrix rows;
  Vector bounds;

  std::size_t half() const { return in_y.rows(); }
  double width(std::size_t r) const { return bounds[r] + bounds[half() + r]; }
  InitialSet as_set() const;
};

}  // namespace setspice::pwa
