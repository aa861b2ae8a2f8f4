#include "pwa/polynomial/step_polynomial.hpp"

#include <numbers>

#include "pwa/linear/pack.hpp"

namespace setspice::pwa {
namespace {

/// Of a sum of products, as a share of the sum of their sizes.
constexpr double rounding = 1e-15;
/// A product of two terms that is a smaller share of the whole goes into the remainder unseen.
constexpr double negligible = 1e-11;

// Products are formed at Chebyshev's nodes, which are enough to interpolate them exactly.
constexpr std::size_t nodes = 2 * time_terms;
constexpr std::size_t packs = nodes / lanes;
using Values = std::array<double, nodes>;

struct Transforms {
  std::array<Values, time_terms> to_values{};
  std::array<Values, nodes> to_coefficients{};

  Transforms() {
    for (std::size_t k = 0; k < nodes; ++k) {
      for (std::size_t i = 0; i < nodes; ++i) {
        const double value = std::cos(std::numbers::pi * static_cast<double>(k * (2 * i + 1)) / (2 * nodes));
        if (k < time_terms) to_values[k][i] = value;
        to_coefficients[i][k] = value * (k == 0 ? 1.0 : 2.0) / nodes;
      }
    }
  }
};
const Transforms transforms;

[[gnu::always_inline]] inline void transform(const double* from, const Values* rows, std::size_t count, double* to) {
  std::array<Stored, packs> sum{};
  for (std::size_t k = 0; k < count; ++k) {
#pragma GCC unroll 3
    for (std::size_t p = 0; p < packs; ++p) sum[p].pack += from[k] * packs_at(rows[k].data())[p].pack;
  }
  std::ranges::copy(sum, packs_at(to));
}

SETSPICE_KERNEL void to_values(std::span<const Chebyshev> terms, Values* values) {
  for (const Chebyshev& term : terms)
    transform(term.data(), transforms.to_values.data(), time_terms, (values++)->data());
}

/// Returns the size of what is above the degree that is kept.
SETSPICE_KERNEL double to_coefficients(const Values* values, std::span<Chebyshev> terms) {
  double rest = 0;
  for (Chebyshev& term : terms) {
    Values all;
    transform((values++)->data(), transforms.to_coefficients.data(), nodes, all.data());
    std::copy_n(all.begin(), time_terms, term.begin());
    for (std::size_t k = time_terms; k < nodes; ++k) rest += std::abs(all[k]);
  }
  return rest;
}

/// Adds the products of one term with others. Returns the sum of the sizes of the others that were used.
SETSPICE_KERNEL double add_products(const Values& own, std::span<const Monomials::Product> products,
                                    const Values* others, Row sizes, double least, Values* sums) {
  double used = 0;
  for (const auto [other, result] : products) {
    if (other >= sizes.size()) break;
    if (sizes[other] <= least) continue;
    used += sizes[other];
#pragma GCC unroll 3
    for (std::size_t p = 0; p < packs; ++p)
      packs_at(sums[result].data())[p].pack += packs_at(own.data())[p].pack * packs_at(others[other].data())[p].pack;
  }
  return used;
}

/// Of the images of the terms, point by point. The last two points share a pack with the two before.
SETSPICE_KERNEL std::array<double, time_terms> summed_sizes(const TimeMap& map, std::span<const Chebyshev> terms) {
  constexpr std::size_t last = time_terms - lanes;
  Pack front{};
  Pack back{};
  for (const Chebyshev& term : terms) {
    Pack own_front{};
    Pack own_back{};
#pragma GCC unroll 6
    for (std::size_t k = 0; k < time_terms; ++k) {
      own_front += term[k] * packs_at(map[k].data())->pack;
      own_back += term[k] * packs_at(map[k].data() + last)->pack;
    }
    add_sizes(front, own_front);
    add_sizes(back, own_back);
  }
  return {front[0], front[1], front[2], front[3], back[2], back[3]};
}

Vector sizes_of(const StepPolynomial& p) {
  Vector sizes(p.terms.size());
  std::ranges::transform(p.terms, sizes.begin(), [](const Chebyshev& term) { return magnitude(term); });
  return sizes;
}

Vector weighed(const std::vector<Chebyshev>& terms, const Chebyshev& weights) {
  Vector result(terms.size());
  std::ranges::transform(terms, result.begin(), [&](const Chebyshev& term) { return dot(term, weights); });
  return result;
}

Row flat(const std::vector<Chebyshev>& terms) { return {terms.front().data(), terms.size() * time_terms}; }

bool is_number(const StepPolynomial& p) {
  return p.terms.size() == 1 && p.remainder == 0 && magnitude(p.terms[0]) == std::abs(p.centre());
}

}  // namespace

double Envelope::width() const {
  double most = 0;
  for (std::size_t k = 0; k < time_terms; ++k) most = std::max(most, upper.points[k] - lower.points[k]);
  return most;
}

StepPolynomial::StepPolynomial(Row polynomial, const Monomials& own_monomials) : monomials(&own_monomials) {
  while (polynomial.size() > 1 && polynomial.back() == 0) polynomial = polynomial.first(polynomial.size() - 1);
  terms.resize(std::max<std::size_t>(polynomial.size(), 1));
  for (std::size_t term = 0; term < polynomial.size(); ++term) terms[term][0] = polynomial[term];
}

StepPolynomial StepPolynomial::of(const Interval& range) {
  StepPolynomial result(range.is_finite() ? range.centre() : 0);
  result.remainder = range.is_finite() ? range.radius() : infinity;
  return result;
}

double StepPolynomial::magnitude() const { return sum_norm(flat(terms)) + remainder; }

Envelope StepPolynomial::envelope(const TimeMap& part) const {
  std::vector<Chebyshev> parts(terms.size());
  if (terms.size() == 1) parts = terms;
  for (std::size_t k = 0; terms.size() > 1 && k < monomials->chebyshev_shares().size(); ++k) {
    const auto& [term, own, share] = monomials->chebyshev_shares()[k];
    if (term >= terms.size()) break;
    add_scaled(parts[own], share, terms[term]);
  }
  const auto centre = mapped(part, parts[0]);
  const auto radius = summed_sizes(part, std::span(parts).subspan(1));
  Envelope result;
  for (std::size_t k = 0; k < time_terms; ++k) {
    const double reach = radius[k] + remainder;
    result.lower.points[k] = std::isfinite(reach) ? centre[k] - reach : NAN;
    result.upper.points[k] = std::isfinite(reach) ? centre[k] + reach : NAN;
  }
  return result;
}

Envelope StepPolynomial::envelope() const {
  static const TimeMap whole = to_bernstein({-1, 1});
  return envelope(whole);
}

Vector StepPolynomial::at(double s) const {
  Chebyshev values{1, s};
  for (std::size_t k = 2; k < time_terms; ++k) values[k] = 2 * s * values[k - 1] - values[k - 2];
  return weighed(terms, values);
}

Vector StepPolynomial::slope_at(double s) const {
  Chebyshev slopes{};
  for (std::size_t k = 0; k < time_terms; ++k) {
    Chebyshev unit{};
    unit[k] = 1;
    slopes[k] = value_at(derivative(unit), s);
  }
  return weighed(terms, slopes);
}

void StepPolynomial::add(double factor, const StepPolynomial& other) {
  if (factor == 0) return;
  if (other.terms.size() > terms.size()) terms.resize(other.terms.size());
  if (monomials == nullptr) monomials = other.monomials;
  add_scaled({terms.front().data(), terms.size() * time_terms}, factor, flat(other.terms));
  remainder += std::abs(factor) * other.remainder;
}

StepPolynomial operator+(StepPolynomial a, const StepPolynomial& b) {
  a.add(1, b);
  return a;
}

StepPolynomial operator-(StepPolynomial a, const StepPolynomial& b) {
  a.add(-1, b);
  return a;
}

StepPolynomial operator*(double factor, StepPolynomial a) {
  for (Chebyshev& term : a.terms) {
#pragma GCC unroll 6
    for (double& coefficient : term) coefficient *= factor;
  }
  a.remainder = factor == 0 ? 0 : std::abs(factor) * a.remainder;
  return a;
}

StepPolynomial operator*(const StepPolynomial& a, const StepPolynomial& b) {
  if (is_number(a)) return a.centre() * b;
  if (is_number(b)) return b.centre() * a;
  static const Monomials constants(0);
  StepPolynomial result;
  result.monomials = a.monomials != nullptr ? a.monomials : b.monomials;
  const Monomials& monomials = result.monomials != nullptr ? *result.monomials : constants;
  const std::size_t shorter = std::min(a.terms.size(), b.terms.size());
  result.terms.resize(shorter == 1 ? std::max(a.terms.size(), b.terms.size()) : monomials.size());

  std::vector<Values> values(a.terms.size() + b.terms.size() + result.terms.size());
  Values* const of_b = values.data() + a.terms.size();
  Values* const sums = of_b + b.terms.size();
  to_values(a.terms, values.data());
  to_values(b.terms, of_b);
  const Vector a_sizes = sizes_of(a);
  const Vector b_sizes = sizes_of(b);
  const double a_size = sum_norm(a_sizes);
  const double b_size = sum_norm(b_sizes);
  double dropped = 0;
  for (std::size_t term = 0; term < a_sizes.size(); ++term) {
    if (a_sizes[term] == 0) continue;
    const double least = negligible * a_size * b_size / a_sizes[term];
    const double used = add_products(values[term], monomials.products(term), of_b, b_sizes, least, sums);
    dropped += a_sizes[term] * std::abs(b_size - used);
  }
  result.remainder = dropped + to_coefficients(sums, result.terms) + 10 * rounding * a_size * b_size +
                     a.remainder * (b_size + b.remainder) + b.remainder * a_size;
  return result;
}

StepPolynomial product(Row factor, const Monomials& monomials, const StepPolynomial& p) {
  StepPolynomial result = factor[0] * p;
  result.monomials = &monomials;
  if (max_norm(factor.subspan(1)) == 0) return result;
  result.terms.resize(p.terms.size() == 1 ? factor.size() : monomials.size());
  const Vector sizes = sizes_of(p);
  const double size = sum_norm(sizes);
  for (std::size_t term = 1; term < factor.size(); ++term) {
    if (factor[term] == 0) continue;
    double used = 0;
    for (const auto [other, place] : monomials.products(term)) {
      if (other >= sizes.size()) break;
      add_scaled(result.terms[place], factor[term], p.terms[other]);
      used += sizes[other];
    }
    result.remainder += std::abs(factor[term]) * (std::abs(size - used) + p.remainder + rounding * size);
  }
  return result;
}

StepPolynomial power_series(Row coefficients, const StepPolynomial& x) {
  StepPolynomial result(coefficients.back());
  for (std::size_t k = coefficients.size() - 1; k-- > 0;) {
    result = result * x;
    result.terms[0][0] += coefficients[k];
  }
  return result;
}

StepPolynomial combination(Row row, std::span<const StepPolynomial> parts, Row sizes) {
  StepPolynomial result;
  for (std::size_t i = 0; i < row.size(); ++i) result.add(row[i], parts[i]);
  result.widen(rounding * absolute_dot(row, sizes));
  return result;
}

}  // namespace setspice::pwa
