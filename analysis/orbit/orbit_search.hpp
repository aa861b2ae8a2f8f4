#pragma once

#include "analysis/orbit/orbit.hpp"

namespace setspice::analysis {

struct OrbitSearch {
  enum class Seen { orbit, longer_period, equilibrium, none };
  std::optional<Orbit> orbit;
  Seen seen = Seen::orbit;
  std::string reason;  ///< what the circuit did instead, as a clause
};

/// The orbit near a start, stable or not, of a model at fixed tolerances whose sources have the period. Where Newton's
/// method finds none, the circuit is simulated for a while, and it tries again from there.
OrbitSearch find_driven_orbit(const pwa::Model& model, Trajectory::Setup start, const Periodicity& periodicity,
                              const Budget& budget);

/// The same for a model with constant sources, whose period and section it finds too. The orbit starts where one state
/// rises through the middle of its range, away from any switching.
OrbitSearch find_oscillation(const pwa::Model& model, Trajectory::Setup start, const Budget& budget);

/// A system whose outputs are the model's dynamic states.
pwa::System with_states_as_outputs(const pwa::Model& model);

}  // namespace setspice::analysis
