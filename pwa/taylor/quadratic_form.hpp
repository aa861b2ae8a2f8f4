#pragma once

#include <complex>

#include "pwa/taylor/affine_form.hpp"

namespace setspice::pwa {

/// centre + terms z + z' squares z, within `remainder`, for z in the unit cube. It is real or complex.
template <class Number>
struct QuadraticForm {
  Number centre{};
  std::vector<Number> terms;
  std::vector<Number> squares;  ///< a square matrix by rows, which need not be symmetric; or empty
  double remainder = 0;

  /// The greatest size of the linear part, and of all beyond it.
  double linear_size() const;
  double nonlinear_size() const;
  /// value + slope d + curvature d^2, within `rest`, where d is its distance from its centre.
  QuadraticForm composed(Number value, Number slope, Number curvature, double rest) const;
};

using RealQuadratic = QuadraticForm<double>;
using ComplexQuadratic = QuadraticForm<std::complex<double>>;

/// Of factor * form.
RealQuadratic real_part(std::complex<double> factor, const ComplexQuadratic& form);
void add_scaled(RealQuadratic& sum, double factor, const RealQuadratic& form);
AffineForm without_squares(const RealQuadratic& form);

/// Of sign * form, on the cube.
double upper_bound(const RealQuadratic& form, double sign = 1);
inline Interval range_of(const RealQuadratic& form) { return {-upper_bound(form, -1), upper_bound(form)}; }

/// A point of the cube at which no one coordinate can raise the polynomial, and its value there.
std::pair<Vector, double> local_maximum(const RealQuadratic& form);

/// A bound below its modulus on the cube, which may be 0.
double least_modulus(const ComplexQuadratic& form);

}  // namespace setspice::pwa
