#pragma once

#include "pwa/linear/matrix.hpp"

namespace setspice::pwa {

/// A matrix A, taken apart into modes that are too fast for a step, and a slow rest.
struct TimeScales {
  /// x has the part a u + b v, where a + i b = (p + i q) x obeys d/dt (a + i b) = rate (a + i b). If the rate is real,
  /// v and q are 0.
  struct Fast {
    std::complex<double> rate;
    Vector u;
    Vector v;
    Vector p;
    Vector q;
  };

  std::vector<Fast> fast;
  Matrix projector;  ///< onto the slow part; it has no rows if nothing is fast
  Matrix slow;

  /// The modes above `rate` are fast, unless their vectors are nearly parallel. `sizes` are typical of the states.
  TimeScales(const Matrix& A, Row sizes, double rate);

 private:
  bool peel(Row sizes, double rate);
};

/// A norm of A h: weights d >= `sizes` with |A h| d <= norm d.
struct WeightedNorm {
  Vector weights;
  double norm = 0;

  WeightedNorm(const Matrix& A, Row sizes, double h);
};

}  // namespace setspice::pwa
