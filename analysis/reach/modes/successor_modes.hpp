#pragma once

#include "analysis/reach/modes/mode_cache.hpp"

namespace setspice::analysis {

/// Every mode that ModeWalk may end in, for any trajectory of a set.
struct SuccessorModes {
  std::vector<ModeView> views;
  std::vector<std::vector<bool>> at_guards;  ///< for each view and guard: the trajectories are exactly on it
  /// After a crossing: trajectories may come straight back, as they do where they graze or slide.
  bool may_return = false;
};

/// From the given segments. With `includes_touching`, a set that only touches a threshold is on both of its sides. Both
/// of these are outer: no mode that a trajectory goes on in is missed.
SuccessorModes settle(ModeCache& mode_cache, const PointEnclosure& point, const std::vector<pwa::Segments>& from,
                      bool includes_touching, pwa::NoiseSymbols& symbols);

/// For the trajectories of `edge`, which are just crossing one of its guards.
SuccessorModes cross(ModeCache& mode_cache, const ModeView& edge, std::size_t guard, pwa::NoiseSymbols& symbols);

}  // namespace setspice::analysis
