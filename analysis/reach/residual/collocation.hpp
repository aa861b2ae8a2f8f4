#pragma once

#include "pwa/polynomial/step_polynomial.hpp"

namespace setspice::analysis {

/// Solves x' = A x + f over one step, by collocation at Radau's points (the method Radau IIA; Hairer and Wanner, 1996).
/// It is an approximation, whose defect x' - A x - f is a multiple of `defect_shape`.
class Collocation {
 public:
  /// The last coefficient is 1.
  static const pwa::Chebyshev defect_shape;

  Collocation() = default;
  Collocation(const pwa::Matrix& A, double length);

  double length() const { return length_; }
  /// For the terms from `first` to before `last`. On entry `x` holds f + A x(-1), and on return x - x(-1).
  void solve(std::span<pwa::StepPolynomial> x, std::size_t first, std::size_t last) const;

 private:
  double length_ = 0;
  /// The transposed inverses of I - lambda A length / 2, for the real eigenvalue lambda of the method and the two
  /// complex pairs.
  std::array<pwa::Matrix, 3> inverses_;
};

}  // namespace setspice::analysis
