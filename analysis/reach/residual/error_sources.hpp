#pragma once

#include "analysis/reach/residual/step.hpp"

namespace setspice::analysis {

/// What the residuals of some steps did, in shares of the states' sizes. It only steers the work, so no bound rests on
/// it.
struct ResidualCosts {
  double by_length = 0;      ///< shorter steps would lessen it
  double by_truncation = 0;  ///< more terms would
  double by_kinks = 0;       ///< only a smaller box would
  /// For each law: what a unit of error in it does, what its residuals did, and by what share the spread of its slope
  /// made the error grow.
  pwa::Vector weights;
  pwa::Vector residuals;
  pwa::Vector feedback;
  double by_stretch = 0;  ///< of the truncation
  double stretch_feedback = 0;
  double by_curves = 0;  ///< of all that is not by length

  explicit ResidualCosts(std::size_t laws = 0) : weights(laws), residuals(laws), feedback(laws) {}
};

/// Where the error of a run came from, and so what to try next.
struct ErrorSources {
  double by_length = 0;
  double by_truncation = 0;
  double by_kinks = 0;
  double greatest_error = 0;
  double until = 0;  ///< the time up to which all but the term scores were summed
  /// For each unknown: its part in the residuals, in the logarithm of their growth, and in ringing that was dropped.
  pwa::Vector residual_scores;
  pwa::Vector growth_scores;
  pwa::Vector ringing_scores;
  pwa::Matrix term_scores;  ///< how much the product of each term and each unknown matters

  ErrorSources() = default;
  explicit ErrorSources(const pwa::Monomials& monomials);

  void add(const BoxContext& context, const Step& step, const ResidualCosts& costs);
  void add_term_scores(const BoxContext& context, const Step& step, const ResidualCosts& costs);
  void add_ringing(const BoxContext& context, pwa::Row shares_of_laws);

  /// For each unknown, about how many times halving it would halve the error of polynomials of this degree.
  pwa::Vector split_scores(std::size_t degree) const;
  /// The `count` terms that matter most, among those that were used and their products with an unknown.
  std::vector<pwa::Monomials::Exponents> best_terms(const pwa::Monomials& used, std::size_t count) const;

 private:
  void add_terms(const pwa::StepPolynomial& operand, pwa::Row factors);
};

}  // namespace setspice::analysis
