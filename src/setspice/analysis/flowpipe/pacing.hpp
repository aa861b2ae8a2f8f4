#pragma once

#include "setspice/analysis/flowpipe/sweep.hpp"

namespace setspice::analysis {

/// How hard a run tries. Errors are shares of the sizes of the states.
struct Effort {
  double error = 1e-3;  ///< that all steps together may add, where shorter steps can prevent it
  double slack = 1e-3;  ///< of a tube within one step
  double longest_step = 0;
  std::size_t generators = 0;
  double work = 0;        ///< as an Atlas counts it
  std::size_t tiles = 0;  ///< into which a relay may cut the set; 0 for no relay
};

/// The next step of a piece, at a length that keeps the errors small, and that takes in a crossing whole or not at all.
/// `stop` is the end of the run. Throws a Breakdown if no length will do.
Sweep next_sweep(Atlas& atlas, const Departure& departure, const Effort& effort, double stop, Piece::Pace& pace);

/// time - until, if the trajectories of a sweep do not all reach `until` at its very end, but some may reach it.
std::optional<pwa::Jet> break_guard(const Sweep& sweep, double until);

}  // namespace setspice::analysis
