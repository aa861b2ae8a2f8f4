#include "pwa/linear/loop_gain.hpp"

#include <algorithm>

namespace setspice::pwa {

/// If open + loop x < x for a positive x, then the radius is below 1, and x bounds the fixed point (Collatz, 1942).
std::optional<Vector> bound_feedback(const Matrix& loop, Row open) {
  constexpr double inflation = 1.02;
  constexpr double positive = 1e-140;
  constexpr int patient_rounds = 12;  // after them, a loop that still grows by a tenth is given up
  constexpr int most_rounds = 40;
  const std::size_t m = open.size();
  const Matrix columns = loop.transposed();
  Vector x(m);
  Vector next(open.begin(), open.end());
  for (int round = 0; round < most_rounds; ++round) {
    for (std::size_t k = 0; k < m; ++k) x[k] = inflation * next[k] + positive;
    combine_rows(next, x, columns);
    double growth = 0;
    for (std::size_t k = 0; k < m; ++k) {
      next[k] += open[k];
      if (!std::isfinite(next[k]) || loop(k, k) >= 1) return {};
      growth = std::max(growth, next[k] / x[k]);
    }
    if (growth < 1) return next;
    if (round > patient_rounds && growth > 1.1) break;
  }
  return {};
}

Vector loop_shares(const Matrix& loop) {
  constexpr int rounds = 6;
  const std::size_t m = loop.rows();
  const Matrix columns = loop.transposed();
  Vector right(m, 1);
  Vector left(m, 1);
  Vector next(m);
  for (int round = 0; round < rounds; ++round) {  // with the identity added, so that a cycle converges too
    combine_rows(next, right, columns);
    add_scaled(right, 1, next);
    combine_rows(next, left, loop);
    add_scaled(left, 1, next);
  }
  Vector shares = loop * right;
  const double scale = dot(left, right);
  for (std::size_t k = 0; k < m; ++k) shares[k] *= left[k] / scale;
  return shares;
}

}  // namespace setspice::pwa
