#pragma once

// Stable periodic orbits as attractors.

#include "analysis/attract/polynomial_classification.hpp"

namespace setspice::analysis {

/// The model with one more source, which does nothing but have a corner at each multiple of the period.
pwa::Model with_period_marks(pwa::Model model, double period);

/// The first multiple of the period from which on all sources repeat.
double steady_from(const pwa::Model& model, double period);

struct FoundCycles {
  std::vector<Cycle> cycles;
  std::vector<InvariantFamily> families;  ///< for each
};

/// The stable orbits that some simulated starts lead to, with their admissible sets. `sources` is the period of the
/// sources, if they vary. Those that come to rest at an equilibrium are passed over.
///
/// An admissible set is a box in the modal coordinates of the orbit's return matrix, at the orbit's start. The smallest
/// is shown to return into itself, so all in it stay within its band for ever. Each larger one is shown to lead into
/// the one before. None breaks the limit on its way.
FoundCycles find_cycles(const PartitionedProblem& partitioned, const std::vector<Equilibrium>& equilibria,
                        const std::optional<Periodicity>& sources, const std::vector<pwa::Form>& outputs,
                        pwa::Vector& sizes);

}  // namespace setspice::analysis
