#pragma once

#include "analysis/reach/modes/atlas.hpp"

namespace setspice::analysis {

/// Every mode that ModeWalk may end in, for any trajectory of a set.
struct Landing {
  std::vector<View> views;
  std::vector<std::vector<bool>> at_guards;  ///< for each view and guard: the trajectories are exactly on it
  /// After a crossing: trajectories may come straight back, as they do where they graze or slide.
  bool may_return = false;
};

/// From the given segments. With `minds_touches`, a set that only touches a threshold is on both of its sides.
Landing settle(Atlas& atlas, const Point& point, const std::vector<pwa::Segments>& from, bool minds_touches,
               pwa::Symbols& symbols);

/// For the trajectories of `edge`, which are just crossing one of its guards.
Landing cross(Atlas& atlas, const View& edge, std::size_t guard, pwa::Symbols& symbols);

}  // namespace setspice::analysis
