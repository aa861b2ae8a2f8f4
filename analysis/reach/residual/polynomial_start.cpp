#include "analysis/reach/residual/enclosure.hpp"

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

}  // namespace setspice::analysis
