#pragma once

#include "analysis/reach/flowpipe/piece.hpp"

namespace setspice::analysis {

/// Everything that the trajectories of a piece do within one step.
struct StepEnclosure {
  double duration = 0;
  pwa::TaylorModel time;
  pwa::StepSolution motion;
  ActiveModes active_modes;
  pwa::NoiseSymbols symbols{0};
  double error = 0;  ///< the greatest of the motion's, as a share of its state's size
};

/// The step that a piece is about to take.
struct StepRequest {
  const Unknowns* unknowns = nullptr;
  const Piece* piece = nullptr;
  const std::vector<ModeView>* views = nullptr;  ///< of its set, in each of its modes
  double until = 0;                              ///< the next break; no trajectory counts beyond it
  bool is_sampled = false;
  bool has_gentle_guard_exits = false;
};

/// One mode serves as the reference, and is followed in closed form. Its smooth laws, and the difference that any other
/// mode makes, are disturbances. They are guessed, and the guess is accepted if the tube that it gives implies no more
/// (Picard and Lindelof). It is improved until the error is below `enough`, or stops falling.
/// Throws an EnclosureFailure if the step is too long. What it returns is an outer bound over the whole step.
StepEnclosure step_enclosure_over(ModeCache& mode_cache, const StepRequest& request, double duration, double enough);

}  // namespace setspice::analysis
