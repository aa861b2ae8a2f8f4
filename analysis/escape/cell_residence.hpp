#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace setspice::analysis {

/// Upper bounds on the time of the first exit from a cell, for the trajectories that leave it at all.
struct ExitTimes {
  double from_starts = 0;
  double from_anywhere = 0;
};

/// How long trajectories can stay in one cell before they first leave it.
struct CellResidence {
  /// Of the mode's equilibrium. From a cell that it is outside of, every trajectory leaves.
  enum class Place { inside, outside, boundary };

  std::vector<std::pair<std::string, int>> segments;  ///< of each element that switches
  std::optional<Place> equilibrium;
  std::optional<ExitTimes> best;
  std::optional<ExitTimes> linear;
  std::optional<ExitTimes> logarithmic;
  std::optional<ExitTimes> lyapunov;  ///< the plain one, for comparison
  std::string note;                   ///< why a bound is missing
};

}  // namespace setspice::analysis
