#pragma once

#include "analysis/reach/modes/unknowns.hpp"
#include "analysis/reach/residual/box_context.hpp"

namespace setspice::analysis {

/// Trajectories at time 0, as polynomials of the unknowns.
struct PolynomialStart {
  std::vector<pwa::Vector> states;     ///< the dynamic ones
  std::vector<pwa::Vector> constants;  ///< the others, which are linear
  /// The true states differ by up to each of these rows, and by up to the radii.
  pwa::Matrix errors;
  pwa::Vector radii;
  pwa::Segments segments;  ///< where the search for their mode starts
};

/// The terms that the monomials lack count as error.
PolynomialStart polynomial_start(const Unknowns& unknowns, const InitialEnclosure& start,
                                 const pwa::Monomials& monomials);

/// From the model's states to those of the form.
PolynomialStart in_own_states(const BoxContext& context, PolynomialStart start);

}  // namespace setspice::analysis
