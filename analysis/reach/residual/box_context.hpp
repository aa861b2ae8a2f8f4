#pragma once

#include "analysis/reach/residual/feedback_form.hpp"
#include "pwa/polynomial/step_polynomial.hpp"

namespace setspice::analysis {

/// The factor of a scaling law over one box of unknowns: numerator / denominator - nominal.
struct ScalingFactor {
  pwa::Vector numerator;
  pwa::Vector denominator;
  double numerator_error = 0;
  double denominator_error = 0;
  double nominal = 0;
  double least_denominator = 0;  ///< in size
  pwa::Interval range;           ///< outer

  double central() const { return numerator[0] / denominator[0] - nominal; }
};

/// The norm |e| = sqrt(2 * energy) of an error, which no passive circuit lets grow. Over the box it lies between
/// |inverse(least_inverse) e| and |greatest e|.
struct EnergyNorm {
  pwa::Matrix greatest;
  pwa::Matrix least_inverse;
  double weight = 0;  ///< a norm of 1 allows this share of some state's size
};

/// What the parts of the enclosure share while one box of unknowns is followed.
struct BoxContext {
  const FeedbackForm* form = nullptr;
  const pwa::Monomials* monomials = nullptr;
  pwa::Vector sizes;                   ///< typical ranges of the dynamic states
  std::vector<pwa::Vector> constants;  ///< the other states, as polynomials
  std::vector<ScalingFactor> factors;  ///< for each law; empty unless it scales
  std::optional<EnergyNorm> energy;
  double tolerance = 0;  ///< the share of a state's size that the next step may err by
  bool retimes = false;  ///< as in ResidualProblem

  /// `any_part` is of any mode. Throws an EnclosureFailure if a factor has no bound.
  BoxContext(const FeedbackForm& form, const LinearPart& any_part, const pwa::Monomials& monomials, pwa::Vector sizes,
             std::vector<pwa::Vector> constants);

  /// In a linear passive circuit it is the energy that bounds the error in the end.
  bool counts_energy() const { return energy && form->is_linear(); }
  /// Whether their change in time matters all along, and not only at some knees.
  bool has_changing_slopes() const { return retimes || form->has_composed_laws(); }
  /// A row of a mode in which only the constants count.
  pwa::StepPolynomial constant(pwa::Row row) const;

 private:
  ScalingFactor factor_of(const FeedbackLaw& law, const LinearPart& part) const;
  std::optional<EnergyNorm> energy_norm(const pwa::Matrix& roots) const;
};

}  // namespace setspice::analysis
