#include "pwa/taylor/elementary.hpp"

#include <numbers>
#include <tuple>

namespace setspice::pwa {
namespace {

using Kind = Elementary::Kind;
using std::numbers::pi;

constexpr std::size_t max_degree = 6;
/// For each k, the k-th derivative divided by k!.
using Series = std::array<Interval, max_degree + 2>;

Interval sine(const Interval& x) {
  Interval result = Interval::between(std::sin(x.low), std::sin(x.high));
  for (const double sign : {-1.0, 1.0}) {
    const double turns = std::ceil((x.low - sign * pi / 2) / (2 * pi));
    if (sign * pi / 2 + 2 * pi * turns <= x.high) result.include(sign);
  }
  return result;
}

/// The small whole exponents that tolerances bring are several times quicker without std::pow.
double raised(double x, double exponent) {
  if (!(std::abs(exponent) <= 10) || exponent != static_cast<int>(exponent)) return std::pow(x, exponent);
  double result = 1;
  for (int k = std::abs(static_cast<int>(exponent)); k > 0; --k) result *= x;
  return exponent < 0 ? 1 / result : result;
}

Interval power(const Interval& x, double exponent) {
  if (exponent == 0) return {1, 1};
  if (exponent < 0 && x.contains(0)) return Interval::all();
  Interval result = Interval::between(raised(x.low, exponent), raised(x.high, exponent));
  if (x.contains(0)) result.include(0);
  return result;
}

/// y' = 1 - y^2
void continue_tanh(Series& series, const Interval& x) {
  series[1] = power(Interval{std::cosh(std::clamp(0.0, x.low, x.high)), std::cosh(x.magnitude())}, -2);
  for (std::size_t k = 1; k + 1 < series.size(); ++k) {
    Interval square;
    for (std::size_t i = 0; i <= k; ++i) square = square + series[i] * series[k - i];
    series[k + 1] = (-1 / static_cast<double>(k + 1)) * square;
  }
}

Series series_of(const Elementary& f, const Interval& x) {
  Series series{f(x)};
  if (f.kind == Kind::tanh) {
    continue_tanh(series, x);
    return series;
  }
  double factorial = 1;
  double falling = 1;
  for (std::size_t i = 1; i < series.size(); ++i) {
    const auto k = static_cast<double>(i);
    factorial *= k;
    falling *= f.exponent - k + 1;
    if (f.kind == Kind::exp) series[i] = (1 / factorial) * series[0];
    if (f.kind == Kind::log) series[i] = ((i % 2 == 1 ? 1 : -1) / k) * power(x, -k);
    if (f.kind == Kind::power) series[i] = (falling / factorial) * power(x, f.exponent - k);
    if (f.kind == Kind::sin) series[i] = (1 / factorial) * sine(x + Interval::around(k * pi / 2, 0));
    if (f.kind == Kind::atan) {
      series[i] =
          (1 / k) * power(Interval{1, 1} + power(x, 2), -k / 2) * sine(k * (series[0] + Interval::around(pi / 2, 0)));
    }
  }
  return series;
}

double remainder_of(const TaylorModel& x) { return x.remainder(); }
double remainder_of(const StepPolynomial& x) { return x.remainder; }

template <class Polynomial>
Polynomial expand(const Elementary& f, const Polynomial& x) {
  const Interval range = x.range();
  const Interval values = f(range);
  if (!range.is_finite() || !values.is_finite()) return Polynomial::of(Interval::all());
  if (range.width() == 0 || (f.needs_positive() && range.low <= 0)) return Polynomial::of(values);
  const Series bounds = series_of(f, range);
  const Series series = series_of(f, {range.centre(), range.centre()});
  // Lagrange's form: the last coefficient is taken somewhere in the range. Its distance from the centre's is the error.
  std::size_t degree = 0;
  double least = values.radius();
  double reach = 1;
  const bool is_polynomial = f.kind == Kind::power && !f.needs_positive() && f.exponent > 0 && f.exponent <= max_degree;
  for (std::size_t k = 1; k <= max_degree && least > 1e-8 * values.radius(); ++k) {
    reach *= range.radius();
    const double error =
        std::min((bounds[k] - series[k]).magnitude(), bounds[k + 1].magnitude() * range.radius()) * reach;
    if (error < least / 2 || (is_polynomial && error == 0)) std::tie(degree, least) = std::pair(k, error);
  }
  if (degree == 0) return Polynomial::of(values);
  const Polynomial offset = x - range.centre();
  Polynomial result = series[degree].centre() * offset + series[degree - 1].centre();
  for (std::size_t k = degree - 1; k-- > 0;) result = result * offset + series[k].centre();
  result.widen(least);
  return remainder_of(result) < values.radius() ? result : Polynomial::of(values);
}

/// The geometric series has an exact remainder, which is far below Lagrange's.
StepPolynomial reciprocal(const StepPolynomial& x, const Interval& range) {
  constexpr std::size_t most_terms = 12;
  const double ratio = range.radius() / std::abs(range.centre());
  const std::size_t kept_degree = x.terms.size() > 1 ? x.monomials->degree() : 0;
  Vector coefficients{1 / range.centre()};
  double rest = ratio / (1 - ratio);
  for (; rest > 1e-8 * ratio && coefficients.size() < std::min(most_terms, kept_degree + time_terms); rest *= ratio)
    coefficients.push_back(-coefficients.back());
  StepPolynomial result = power_series(coefficients, 1 / range.centre() * x - 1);
  result.widen(rest / std::abs(range.centre()));
  return result;
}

}  // namespace

Interval Elementary::operator()(Interval x) const {
  if (needs_positive()) x = {std::max(x.low, 0.0), std::max(x.high, 0.0)};
  // clang-format off
  switch (kind) {
    case Kind::exp: return {std::exp(x.low), std::exp(x.high)};
    case Kind::log: return {std::log(x.low), std::log(x.high)};
    case Kind::power: return power(x, exponent);
    case Kind::sin: return x.is_finite() ? sine(x) : Interval{-1, 1};
    case Kind::tanh: return {std::tanh(x.low), std::tanh(x.high)};
    default: return {std::atan(x.low), std::atan(x.high)};
  }
  // clang-format on
}

AffineForm Elementary::operator()(const AffineForm& x) const {
  const Interval range = x.range();
  const Interval values = (*this)(range);
  if (!x.is_finite() || !values.is_finite() || x.terms.empty() || (needs_positive() && range.low <= 0))
    return AffineForm::of(values);
  const double at = std::clamp(x.centre, range.low, range.high);
  const auto value_at = [this](double point) { return (*this)(Interval{point, point}).low; };
  const double value = value_at(at);
  double slope = kind == Kind::exp ? value : kind == Kind::log ? 1 / at : exponent * raised(at, exponent - 1);
  Interval offsets;
  if (kind == Kind::exp || kind == Kind::log ||
      (kind == Kind::power && (!range.contains(0) || std::fmod(exponent, 2) == 0))) {
    // Convex or concave, so it is furthest from its tangent at an end.
    for (const double end : {range.low, range.high}) offsets.include(value_at(end) - value - slope * (end - at));
  } else {
    slope = series_of(*this, {at, at})[1].centre();
    offsets = series_of(*this, range)[2] * power(range - Interval{at, at}, 2);
  }
  AffineForm result = slope * x;
  result.centre += value - slope * at + offsets.centre();
  result.remainder += offsets.radius();
  result.confine(values);
  return result.remainder < values.radius() ? result : AffineForm::of(values);
}

TaylorModel Elementary::operator()(const TaylorModel& x) const { return expand(*this, x); }

StepPolynomial Elementary::operator()(const StepPolynomial& x) const {
  const Interval range = x.range();
  const bool is_reciprocal = kind == Kind::power && exponent == -1 && range.is_finite() && !range.contains(0);
  return is_reciprocal ? reciprocal(x, range) : expand(*this, x);
}

}  // namespace setspice::pwa
