#pragma once

// Errors that feed back on each other: x <= open + loop x, where no entry is negative.

#include "pwa/linear/matrix.hpp"

namespace setspice::pwa {

/// A bound on every such x, found by iteration. It also shows that the spectral radius of `loop` is below 1.
std::optional<Vector> bound_feedback(const Matrix& loop, Row open);

/// How much each row adds to the spectral radius, by estimates of Perron's two vectors.
Vector loop_shares(const Matrix& loop);

}  // namespace setspice::pwa
