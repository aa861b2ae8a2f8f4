#pragma once

#include "analysis/reach/flowpipe/active_modes.hpp"

namespace setspice::analysis {

/// Bounds on one state that are far tighter than a tube can be, where an input makes the set wide.
struct StateBound {
  pwa::Interval during;
  pwa::Interval at_end;
};

/// A state passes a level c only at the rates that the active modes have beyond c, however fast it moves further
/// inside. `state` is the tube's Taylor model of the i-th state, and `start` its range at the start of the step.
StateBound state_bound_of(ModeCache& mode_cache, ActiveModes& active_modes, std::size_t i,
                          const pwa::TaylorModel& state, const pwa::Interval& start, double duration);

}  // namespace setspice::analysis
