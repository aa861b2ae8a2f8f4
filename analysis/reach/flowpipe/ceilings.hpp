#pragma once

#include "analysis/reach/flowpipe/tour.hpp"

namespace setspice::analysis {

/// Bounds on one state that are far tighter than a tube can be, where an input makes the set wide.
struct Ceiling {
  pwa::Interval during;
  pwa::Interval at_end;
};

/// A state passes a level c only at the rates that the tour has beyond c, however fast it moves further inside. `state`
/// is the tube's jet of the i-th state, and `start` its range at the start of the step.
Ceiling ceiling_of(Atlas& atlas, Tour& tour, std::size_t i, const pwa::Jet& state, const pwa::Interval& start,
                   double duration);

}  // namespace setspice::analysis
