#include "analysis/reach/residual/error_sources.hpp"

#include <map>

namespace setspice::analysis {
using namespace pwa;

namespace {

/// A composed law's terms of each degree are taken to be this share of those of the degree before.
constexpr double expected_ratio = 0.3;

/// The size of each linear term.
Vector linear_sizes(const StepPolynomial& polynomial, std::size_t unknowns) {
  Vector sizes(unknowns);
  for (std::size_t j = 0; j < unknowns && 1 + j < polynomial.terms.size(); ++j)
    sizes[j] = magnitude(polynomial.terms[1 + j]);
  return sizes;
}

Vector linear_sizes(const ScalingFactor& factor, std::size_t unknowns) {
  Vector sizes(unknowns);
  const auto at = [](Row row, std::size_t term) { return term < row.size() ? row[term] : 0; };
  for (std::size_t j = 0; j < unknowns; ++j) {
    sizes[j] =
        std::abs((at(factor.numerator, 1 + j) - (factor.central() + factor.nominal) * at(factor.denominator, 1 + j)) /
                 factor.denominator[0]);
  }
  return sizes;
}

const StepPolynomial& operand_of(const FeedbackLaw& law, std::size_t index, const Step& step) {
  return law.curve ? step.fits[index].sigma : step.arguments[law.channels[0]];
}

void share_out(Vector& scores, double amount, Row shares) {
  if (const double total = sum_norm(shares); total > 0 && std::isfinite(amount))
    add_scaled(scores, amount / total, shares);
}

}  // namespace

ErrorSources::ErrorSources(const Monomials& monomials)
    : residual_scores(monomials.unknowns()),
      growth_scores(residual_scores),
      ringing_scores(residual_scores),
      term_scores(monomials.size(), monomials.unknowns()) {}

void ErrorSources::add_terms(const StepPolynomial& operand, Row factors) {
  for (std::size_t j = 0; j < factors.size(); ++j) {
    for (std::size_t term = 0; factors[j] > 0 && term < operand.terms.size(); ++term)
      term_scores(term, j) += factors[j] * magnitude(operand.terms[term]);
  }
}

void ErrorSources::add(const BoxContext& context, const Step& step, const ResidualCosts& costs) {
  const std::size_t d = residual_scores.size();
  by_length += costs.by_length;
  by_truncation += costs.by_truncation;
  by_kinks += costs.by_kinks;
  until = step.time.at(1)[0];
  for (std::size_t l = 0; l < context.factors.size(); ++l) {
    const FeedbackLaw& law = context.form->laws()[l];
    if (law.channels.empty()) continue;
    const Vector of_operand = linear_sizes(operand_of(law, l, step), d);
    const Vector of_slope = law.scaling ? linear_sizes(context.factors[l], d) : of_operand;
    const bool has_spreads = sum_norm(step.formulas[l].spreads) > 0;
    share_out(residual_scores, costs.residuals[l] / 2, has_spreads ? step.formulas[l].spreads : of_operand);
    share_out(residual_scores, costs.residuals[l] / 2, has_spreads ? step.formulas[l].spreads : of_slope);
    share_out(growth_scores, costs.feedback[l], of_slope);
  }
  const Vector of_stretch = linear_sizes({step.stretch, *context.monomials}, d);
  share_out(residual_scores, costs.by_stretch, of_stretch);
  share_out(growth_scores, costs.stretch_feedback, of_stretch);
}

void ErrorSources::add_ringing(const BoxContext& context, Row shares_of_laws) {
  for (std::size_t l = 0; l < context.factors.size(); ++l) {
    if (context.form->laws()[l].scaling)
      share_out(ringing_scores, shares_of_laws[l], linear_sizes(context.factors[l], ringing_scores.size()));
  }
}

/// Truncation goes with the power above the degree, and a kink with about the second.
Vector ErrorSources::split_scores(std::size_t degree) const {
  const double sources = by_length + by_truncation + by_kinks;
  Vector scores(residual_scores.size());
  share_out(scores, (static_cast<double>(degree + 1) * by_truncation + 2 * by_kinks) / sources, residual_scores);
  const double growth = std::min(sum_norm(growth_scores), std::log(1 + greatest_error / sources));
  share_out(scores, growth, growth_scores);
  return scores;
}

void ErrorSources::add_term_scores(const BoxContext& context, const Step& step, const ResidualCosts& costs) {
  const std::size_t d = residual_scores.size();
  for (std::size_t l = 0; l < context.factors.size(); ++l) {
    const FeedbackLaw& law = context.form->laws()[l];
    if (law.channels.empty()) continue;
    const StepPolynomial& operand = operand_of(law, l, step);
    if (law.scaling) {
      add_terms(operand, scaled(costs.weights[l], linear_sizes(context.factors[l], d)));
      continue;
    }
    if (law.composed) {
      const Vector& spreads = step.formulas[l].spreads;
      StepPolynomial value = step.point[context.form->first_law() + l];
      for (const std::size_t c : law.channels) value.add(-step.slopes[c], step.arguments[c]);
      if (sum_norm(spreads) > 0)
        add_terms(value, scaled(expected_ratio * costs.weights[l] / sum_norm(spreads), spreads));
      continue;
    }
    // A curve makes new terms mostly by the square of its argument.
    const CurveFit& fit = step.fits[l];
    if (fit.series.size() < 3) continue;
    const double bend = std::abs(fit.series[2]) / std::pow(fit.domain.radius(), 2);
    if (std::isfinite(bend)) add_terms(operand, scaled(costs.weights[l] * bend, linear_sizes(operand, d)));
  }
  if (max_norm(step.stretch) == 0) return;
  for (std::size_t i = 0; i < context.sizes.size(); ++i) {
    StepPolynomial change = step.point[i];
    for (Chebyshev& term : change.terms) term[0] = 0;
    add_terms(change, scaled(2 / context.sizes[i], linear_sizes({step.stretch, *context.monomials}, d)));
  }
}

std::vector<Monomials::Exponents> ErrorSources::best_terms(const Monomials& used, std::size_t count) const {
  std::map<Monomials::Exponents, double> scores;
  for (std::size_t term = 0; term < used.size(); ++term) {
    for (std::size_t j = 0; j < used.unknowns(); ++j) {
      if (!(term_scores(term, j) > 0)) continue;
      Monomials::Exponents product = used.exponents()[term];
      ++product[j];
      scores[product] += term_scores(term, j);
    }
  }
  std::vector<std::pair<double, const Monomials::Exponents*>> ranked;
  for (const auto& [exponents, score] : scores) ranked.emplace_back(score, &exponents);
  std::ranges::stable_sort(ranked, std::greater<>(), [](const auto& entry) { return entry.first; });
  std::vector<Monomials::Exponents> best;
  for (std::size_t k = 0; k < std::min(count, ranked.size()); ++k) best.push_back(*ranked[k].second);
  return best;
}

}  // namespace setspice::analysis
