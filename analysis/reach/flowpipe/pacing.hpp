#pragma once

#include "analysis/reach/flowpipe/flowpipe.hpp"
#include "analysis/reach/flowpipe/sweep.hpp"

namespace setspice::analysis {

/// The next step of a piece, at a length that keeps the errors small, and that takes in a crossing whole or not at all.
/// `stop` is the end of the run. Throws a Breakdown if no length will do.
Sweep next_sweep(Atlas& atlas, const Departure& departure, const Effort& effort, double stop, Piece::Pace& pace);

/// time - until, if the trajectories of a sweep do not all reach `until` at its very end, but some may reach it.
std::optional<pwa::Jet> break_guard(const Sweep& sweep, double until);

}  // namespace setspice::analysis
