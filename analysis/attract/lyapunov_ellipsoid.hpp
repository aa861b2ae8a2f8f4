#pragma once

#include "analysis/attract/invariant_polytope.hpp"

namespace setspice::analysis {

/// An ellipsoid |U y| <= 1 in the distance y of the dynamic states from a local model's drifting equilibrium.
struct EllipsoidGuess {
  pwa::Matrix U;
  double radius = 0;  ///< the geometric mean of its axes, as a share of the states' sizes
};

/// The largest in which no sampled point has a rate that leads outwards, or breaks the limit. It proves nothing.
EllipsoidGuess guess_ellipsoid(const LocalModel& near, const pwa::Condition& infeasible);

/// The part of the guess from which all trajectories enter the polytope's core, within the limits.
///
/// V = |U y|^2 is a Lyapunov function. Boxes are taken by ascending V, and each is shown to lie in the core, or to have
/// V' < 0 for all tolerances. The least V of the first that cannot be is the level.
std::optional<Ellipsoid> prove_ellipsoid(const LocalModel& near, const EllipsoidGuess& guess,
                                         const InvariantPolytope& polytope, const pwa::Condition& infeasible);

}  // namespace setspice::analysis
