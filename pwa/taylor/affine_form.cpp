#include "pwa/taylor/affine_form.hpp"

namespace setspice::pwa {
namespace {

AffineForm added(AffineForm a, double sign, const AffineForm& b) {
  a.centre += sign * b.centre;
  if (a.terms.size() < b.terms.size()) a.terms.resize(b.terms.size());
  for (std::size_t j = 0; j < b.terms.size(); ++j) a.terms[j] += sign * b.terms[j];
  a.remainder += b.remainder;
  a.confine(a.bounds + sign * b.bounds);
  return a;
}

}  // namespace

AffineForm AffineForm::of(const Interval& range) {
  return range.is_finite() ? AffineForm{range.centre(), {}, range.radius(), range} : AffineForm{0, {}, infinity, range};
}

AffineForm AffineForm::of(double centre, Vector terms, double remainder) {
  AffineForm form{centre, std::move(terms), remainder};
  form.confine(Interval::all());
  return form;
}

void AffineForm::confine(const Interval& known) {
  bounds = known.low <= known.high ? known : Interval::all();
  const double reach = radius();
  if (!std::isfinite(centre + reach)) {
    *this = of(bounds);
    return;
  }
  // Rounding may leave two tight ranges just apart.
  bounds = {std::min(std::max(bounds.low, centre - reach), bounds.high),
            std::max(std::min(bounds.high, centre + reach), bounds.low)};
}

AffineForm operator+(AffineForm a, const AffineForm& b) { return added(std::move(a), 1, b); }
AffineForm operator-(AffineForm a, const AffineForm& b) { return added(std::move(a), -1, b); }

AffineForm operator*(double factor, AffineForm a) {
  if (factor == 0) return {};
  for (double& term : a.terms) term *= factor;
  return {factor * a.centre, std::move(a.terms), std::abs(factor) * a.remainder, factor * a.bounds};
}

/// A square of one unknown is between 0 and 1, so half of it goes to the centre.
AffineForm operator*(const AffineForm& a, const AffineForm& b) {
  AffineForm result{a.centre * b.centre, Vector(std::max(a.terms.size(), b.terms.size()))};
  double squares = 0;
  for (std::size_t j = 0; j < result.terms.size(); ++j) {
    result.terms[j] = a.centre * b.term(j) + b.centre * a.term(j);
    result.centre += a.term(j) * b.term(j) / 2;
    squares += std::abs(a.term(j) * b.term(j));
  }
  result.remainder =
      a.radius() * b.radius() - squares / 2 + std::abs(a.centre) * b.remainder + std::abs(b.centre) * a.remainder;
  result.confine(a.bounds * b.bounds);
  return result;
}

}  // namespace setspice::pwa
