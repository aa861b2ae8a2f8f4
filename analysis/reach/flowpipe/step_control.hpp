#pragma once

#include "analysis/reach/flowpipe/flowpipe.hpp"
#include "analysis/reach/flowpipe/step_enclosure.hpp"

namespace setspice::analysis {

/// The next step of a piece, at a length that keeps the errors small, and that takes in a crossing whole or not at all.
/// `stop` is the end of the run. Throws an EnclosureFailure if no length will do.
StepEnclosure next_step_enclosure(ModeCache& mode_cache, const StepRequest& request, const AccuracySettings& effort,
                                  double stop, Piece::Pace& pace);

/// time - until, if the trajectories of a step enclosure do not all reach `until` at its very end, but some may reach
/// it.
std::optional<pwa::TaylorModel> break_guard(const StepEnclosure& step_enclosure, double until);

}  // namespace setspice::analysis
