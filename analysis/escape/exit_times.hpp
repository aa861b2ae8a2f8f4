#pragma once

#include "analysis/escape/cell_residence.hpp"
#include "pwa/sets/initial_set.hpp"

namespace setspice::analysis {

/// d/dt x = A x + d in a cell, where A is stable and d moves anyhow in the convex hull of the drifts.
struct ExitProblem {
  pwa::Matrix A;
  pwa::Matrix drifts;                   ///< as rows
  pwa::Polyhedron cell;                 ///< within [-1, 1]^n, with normalised rows
  std::vector<pwa::InitialSet> starts;  ///< cut to the cell
};

/// The place of the equilibrium and the bounds, by the programs of Berger and Rabi. The segments are left empty. They
/// are upper bounds.
CellResidence bound_exit_times(const ExitProblem& problem);

}  // namespace setspice::analysis
