#pragma once

#include "pwa/polynomial/chebyshev.hpp"
#include "pwa/polynomial/monomials.hpp"

namespace setspice::pwa {

/// Two polynomials of time between which a quantity lies, for all unknowns.
struct Envelope {
  Bernstein lower;
  Bernstein upper;

  Interval range() const { return {lower.hull().low, upper.hull().high}; }
  /// Over a part of its own range, which is counted from 0 to 1.
  Interval range(Interval shares) const { return {lower.over(shares).hull().low, upper.over(shares).hull().high}; }
  /// How far apart they are at most.
  double width() const;
};

/// A quantity over one step: sum_a p_a(s) z^a, to within +- remainder. Its operations give outer bounds.
struct StepPolynomial {
  std::vector<Chebyshev> terms;  ///< missing ones are 0
  double remainder = 0;
  const Monomials* monomials = nullptr;  ///< may be null while there is only the constant term

  StepPolynomial(double constant = 0) : terms{{constant}} {}
  /// Constant in time.
  StepPolynomial(Row polynomial, const Monomials& monomials);
  static StepPolynomial of(const Interval& range);

  double centre() const { return terms[0][0]; }
  /// No value is greater in size.
  double magnitude() const;
  /// Over the part of the step that `to_bernstein` was given.
  Envelope envelope(const TimeMap& part) const;
  Envelope envelope() const;
  Interval range() const { return envelope().range(); }
  /// The polynomial of the unknowns at one time, without the remainder.
  Vector at(double s) const;
  /// Likewise its derivative by s.
  Vector slope_at(double s) const;

  /// *this += factor * other
  void add(double factor, const StepPolynomial& other);
  void widen(double margin) { remainder += margin; }
};

using StepPolynomials = std::vector<StepPolynomial>;

StepPolynomial operator+(StepPolynomial a, const StepPolynomial& b);
StepPolynomial operator-(StepPolynomial a, const StepPolynomial& b);
StepPolynomial operator*(double factor, StepPolynomial a);
/// The terms that are not kept go into the remainder.
StepPolynomial operator*(const StepPolynomial& a, const StepPolynomial& b);

/// The same where the factor is constant in time, which is quicker.
StepPolynomial product(Row factor, const Monomials& monomials, const StepPolynomial& p);

/// sum_k coefficients_k x^k
StepPolynomial power_series(Row coefficients, const StepPolynomial& x);

/// sum_i row_i parts_i, with its rounding error in the remainder. `sizes` are the magnitudes of the parts.
StepPolynomial combination(Row row, std::span<const StepPolynomial> parts, Row sizes);

}  // namespace setspice::pwa
