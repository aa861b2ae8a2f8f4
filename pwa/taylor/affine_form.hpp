#pragma once

#include "pwa/linear/interval.hpp"
#include "pwa/linear/matrix.hpp"

namespace setspice::pwa {

/// centre + terms z, within `remainder`, for z in the unit cube: affine arithmetic (Comba and Stolfi, 1993).
/// Plain interval arithmetic runs beside it, since that keeps an exponential positive.
struct AffineForm {
  double centre = 0;
  Vector terms;  ///< those that are missing at the end are 0
  double remainder = 0;
  Interval bounds;  ///< of its values

  static AffineForm of(const Interval& range);
  static AffineForm of(double centre, Vector terms, double remainder = 0);

  double term(std::size_t j) const { return j < terms.size() ? terms[j] : 0; }
  double radius() const { return sum_norm(terms) + remainder; }
  Interval range() const { return bounds; }
  bool is_finite() const { return std::isfinite(centre + remainder); }
  /// Narrows the bounds to these, and to what the terms allow.
  void confine(const Interval& known);
};

AffineForm operator+(AffineForm a, const AffineForm& b);
AffineForm operator-(AffineForm a, const AffineForm& b);
AffineForm operator*(double factor, AffineForm a);
AffineForm operator*(const AffineForm& a, const AffineForm& b);

}  // namespace setspice::pwa
