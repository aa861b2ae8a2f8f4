#include "analysis/reach/residual/box_context.hpp"

#include "analysis/reach/modes/mode_cache.hpp"
#include "pwa/taylor/enclose.hpp"

namespace setspice::analysis {
using namespace pwa;

BoxContext::BoxContext(const FeedbackForm& own_form, const LinearPart& any_part, const Monomials& own_monomials,
                       Vector own_sizes, std::vector<Vector> own_constants)
    : form(&own_form), monomials(&own_monomials), sizes(std::move(own_sizes)), constants(std::move(own_constants)) {
  for (const FeedbackLaw& law : form->laws())
    factors.push_back(law.scaling ? factor_of(law, any_part) : ScalingFactor{});
  if (any_part.energy_roots.rows() > 0) energy = energy_norm(any_part.energy_roots);
}

StepPolynomial BoxContext::constant(Row row) const {
  StepPolynomial sum(row[form->states() + constants.size()]);
  for (std::size_t j = 0; j < constants.size(); ++j) {
    if (row[form->states() + j] != 0) sum.add(row[form->states() + j], {constants[j], *monomials});
  }
  return sum;
}

ScalingFactor BoxContext::factor_of(const FeedbackLaw& law, const LinearPart& part) const {
  StepPolynomials arguments;
  std::vector<Interval> ranges;
  for (std::size_t a = 0; a + 1 < law.law->arguments.size(); ++a)
    ranges.push_back(arguments.emplace_back(constant(part.mode->arguments.row(law.first_argument + a))).range());
  ScalingFactor factor{.nominal = law.scaling->nominal};
  const auto expand = [&](const Formula& formula, Vector& coefficients, double& error) {
    const StepPolynomial own = enclose(formula, arguments);
    error = own.remainder;
    for (const Chebyshev& term : own.terms) {
      coefficients.push_back(term[0]);
      error += magnitude(term) - std::abs(term[0]);
    }
    while (coefficients.size() > 1 && coefficients.back() == 0) coefficients.pop_back();
    Interval range = enclose(formula, ranges);
    range.intersect(monomials->range(coefficients).widened(error + 1e-14 * sum_norm(coefficients)));
    return range;
  };
  const Interval above = expand(law.scaling->numerator, factor.numerator, factor.numerator_error);
  const Interval below = expand(law.scaling->denominator, factor.denominator, factor.denominator_error);
  if (below.contains(0) || !std::isfinite(factor.numerator_error + factor.denominator_error))
    throw EnclosureFailure("the tolerances leave " + law.law->name + " without a bound");
  factor.least_denominator = std::min(std::abs(below.low), std::abs(below.high));
  factor.range = above * Interval{1 / below.high, 1 / below.low} - Interval::around(factor.nominal, 0);
  return factor;
}

std::optional<EnergyNorm> BoxContext::energy_norm(const Matrix& roots) const {
  // A part whose value may change its sign is not passive. A source's weight may, but no error goes through that.
  for (const ScalingFactor& factor : factors) {
    if (factor.nominal != 0 && factor.range.contains(-factor.nominal)) return {};
  }
  const std::size_t n = roots.columns();
  Matrix least(0, n);
  Matrix greatest(0, n);
  for (std::size_t k = 0; k < roots.rows(); ++k) {
    const std::optional<std::size_t> law = form->energy_laws()[k];
    const Interval factor = law ? factors[*law].range : Interval{};
    least.append(scaled(1 / std::sqrt(1 + factor.high), roots.row(k)));
    greatest.append(scaled(1 / std::sqrt(1 + factor.low), roots.row(k)));
  }
  std::optional<Matrix> inverse = solve(triangular_factor(least), Matrix::identity(n));
  if (!inverse) return {};
  EnergyNorm norm{triangular_factor(greatest), std::move(*inverse)};
  for (std::size_t i = 0; i < n; ++i)
    norm.weight = std::max(norm.weight, two_norm(norm.least_inverse.row(i)) / sizes[i]);
  return norm;
}

}  // namespace setspice::analysis
