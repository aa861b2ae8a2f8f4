#pragma once

#include "analysis/attract/local_model.hpp"
#include "pwa/condition.hpp"

namespace setspice::analysis {

/// |rows x - centre| <= 1, over all states.
struct Ellipsoid {
  pwa::Matrix rows;
  pwa::Vector centre;
};

/// A polyhedron over all states from which, for a box of tolerances, trajectories stay by an equilibrium and within the
/// limits.
struct InvariantPolytope {
  pwa::Polyhedron rows;
  pwa::Polyhedron core;  ///< lies within it, and has few faces
  std::vector<pwa::Segments> modes;
  std::optional<Ellipsoid> basin;  ///< from which all trajectories enter it, within the limits
};

/// A product of intervals and regular polygons in the eigenvectors at the equilibrium, as large as can be proved.
///
/// On each face the rates point inwards, for all tolerances and inputs, so no trajectory leaves it. A second such
/// polytope shrinks under every Jacobian in it, so any two trajectories with the same inputs approach each other. It is
/// an inner bound of the domain of attraction, by the theorem of Nagumo (Blanchini, 1999).
std::optional<InvariantPolytope> find_invariant_set(const LocalModel& near, const pwa::InitialSet& inputs,
                                                    const pwa::Condition& infeasible);

}  // namespace setspice::analysis
