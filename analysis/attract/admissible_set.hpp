#pragma once

#include "analysis/attract/attract.hpp"

namespace setspice::analysis {

/// A polyhedron from which trajectories stay in these modes and within the limits.
struct AdmissibleSet {
  std::vector<pwa::Segments> modes;
  pwa::Polyhedron rows;  ///< over all states, the inputs too
};

/// The maximal admissible sets of an equilibrium, in a problem without smooth laws and tolerances. They are listed in
/// the equilibrium, or it gets a note. An unbounded set is cut by a box that takes away nothing within +-radii.
///
/// With `is_dense` they are those of Euler's step I + tau A. The rate at any point of such a set points into it, so it
/// is invariant in continuous time (Blanchini).
std::vector<AdmissibleSet> find_admissible(const ReachProblem& problem, const SampledSetting& setting, bool is_dense,
                                           pwa::Row radii, Equilibrium& equilibrium, const Budget& budget);

/// Half-widths around an equilibrium that hold a box of states several times over.
pwa::Vector radii_around(pwa::Row centre, pwa::Row low, pwa::Row high);

}  // namespace setspice::analysis
