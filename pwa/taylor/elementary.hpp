#pragma once

#include "pwa/polynomial/step_polynomial.hpp"
#include "pwa/taylor/affine_form.hpp"
#include "pwa/taylor/taylor_model.hpp"

namespace setspice::pwa {

/// A function of one variable, of which all others are made.
struct Elementary {
  enum class Kind { exp, log, power, sin, tanh, atan };

  Kind kind = Kind::exp;
  double exponent = 0;  ///< of a power

  /// Whether it has no value below 0. Only the part of an argument within the domain counts.
  bool needs_positive() const { return kind == Kind::log || (kind == Kind::power && exponent != std::round(exponent)); }

  Interval operator()(Interval x) const;
  /// By Taylor's polynomial of the degree that leaves the least remainder.
  TaylorModel operator()(const TaylorModel& x) const;
  StepPolynomial operator()(const StepPolynomial& x) const;
  /// By its tangent.
  AffineForm operator()(const AffineForm& x) const;
};

}  // namespace setspice::pwa
