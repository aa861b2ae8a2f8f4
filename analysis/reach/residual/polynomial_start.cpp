#include "analysis/reach/residual/polynomial_start.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Takes the terms that the monomials have out of a Taylor model. What is left has a column for each symbol.
std::pair<Vector, Vector> split(const TaylorModel& model, const Unknowns& unknowns, const Monomials& monomials) {
  Vector polynomial(monomials.size());
  Vector rest(std::max(model.columns(), unknowns.kept));
  for (std::size_t column = 0; column < rest.size(); ++column)
    (column <= unknowns.count ? polynomial : rest)[column] = model(column);
  for (std::size_t i = 0; i < model.paired(); ++i) {
    for (const auto [other, result] : monomials.products(1 + i)) {
      if (other == 0 || other > 1 + i) continue;
      const double own = std::exchange(rest[TaylorModel::pair_column(model.paired(), i, other - 1)], 0);
      polynomial[result] = other == 1 + i ? 2 * own : own;
      if (other == 1 + i) polynomial[0] -= own;
    }
  }
  return {polynomial, rest};
}

}  // namespace

PolynomialStart polynomial_start(const Unknowns& unknowns, const InitialEnclosure& start, const Monomials& monomials) {
  const std::size_t n = start.states.size();
  PolynomialStart result{.errors = Matrix(0, n), .segments = start.modes.front()};
  for (std::size_t i = 0; i < n; ++i) {
    auto [polynomial, rest] = split(start.states[i], unknowns, monomials);
    result.states.push_back(std::move(polynomial));
    while (result.errors.rows() < rest.size()) result.errors.append(Vector(n));
    for (std::size_t column = 0; column < rest.size(); ++column) result.errors(column, i) = rest[column];
    result.radii.push_back(start.states[i].remainder());
  }
  for (std::size_t i = n; i < unknowns.states.size(); ++i)
    result.constants.emplace_back(split(unknowns.states[i], unknowns, monomials).first).resize(1 + unknowns.count);
  return result;
}

/// With x = (1 + factor) q, the quotient's miss is found by multiplying back.
PolynomialStart in_own_states(const BoxContext& context, PolynomialStart start) {
  const Monomials& monomials = *context.monomials;
  for (const auto [i, law] : context.form->charge_states()) {
    const ScalingFactor& factor = context.factors[law];
    const Interval whole = factor.range + Interval{1, 1};
    if (!(whole.low > 0)) throw EnclosureFailure("the tolerances leave a capacitor or an inductor without a value");
    Vector divisor = factor.numerator;
    divisor.resize(monomials.size());
    add_scaled(std::span(divisor).first(factor.denominator.size()), 1 - factor.nominal, factor.denominator);
    const StepPolynomial x(start.states[i], monomials);
    const StepPolynomial dividend = product(factor.denominator, monomials, x);
    Vector terms = dividend.at(0);
    terms.resize(monomials.size());
    const StepPolynomial q(start.states[i] = monomials.quotient(terms, divisor), monomials);
    const double miss =
        (product(divisor, monomials, q) - dividend).magnitude() + factor.denominator_error * x.magnitude() +
        (factor.numerator_error + std::abs(1 - factor.nominal) * factor.denominator_error) * q.magnitude();
    const Interval inverse{1 / whole.high, 1 / whole.low};
    start.radii[i] = inverse.high * (start.radii[i] + miss / factor.least_denominator);
    for (std::size_t k = 0; k < start.errors.rows(); ++k) {
      start.radii[i] += inverse.radius() * std::abs(start.errors(k, i));
      start.errors(k, i) *= inverse.centre();
    }
  }
  return start;
}

}  // namespace setspice::analysis
