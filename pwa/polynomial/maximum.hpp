#pragma once

#include "pwa/polynomial/step_polynomial.hpp"

namespace setspice::pwa {

struct MaximumRequest {
  Interval part{-1, 1};  ///< of the step
  /// The search tries to prove that the maximum is below `ceiling`, and gives up once it finds that it is not.
  double ceiling = 0;
  /// A value near the maximum, if one is known. The bound is brought a part of the way from the ceiling to it.
  double expected = -infinity;
  std::size_t most_boxes = 0;
};

struct Maximum {
  double bound = 0;  ///< outer
  double found = -infinity;
  Vector unknowns;  ///< at which that was found
  double work = 0;  ///< in terms that were visited
};

/// Bounds a polynomial from above, by branch and bound over time and the unknowns. In each box, a variable whose slope
/// keeps its sign is pinned to its end, and a concave square is replaced by a tangent.
Maximum maximise(const StepPolynomial& polynomial, const MaximumRequest& request);

}  // namespace setspice::pwa
