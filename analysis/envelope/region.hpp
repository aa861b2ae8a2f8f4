#pragma once

#include <string>
#include <vector>

#include "pwa/linear/interval.hpp"
#include "pwa/linear/matrix.hpp"

namespace setspice::analysis {

/// Cells of a grid. Forward they cover all that is reached within the limits; backward no start in them breaks one.
struct Envelope {
  std::vector<pwa::Interval> frame;    ///< of the grid, for each state
  std::vector<pwa::Interval> signals;  ///< forward only
  std::size_t cells = 0;
  double volume = 0;
  bool may_leave = false;  ///< some trajectory may break a limit
  double safe_share = 0;   ///< backward only: at least this much of the starts never does
  /// For each condition that was asked about, roughly when it may first hold. Infinite if it never does.
  pwa::Vector first_touch;
  double duration = 0;  ///< roughly how long it takes to fill the region
  /// Its shadow on the first two states: each row is a rectangle's left, right, bottom and top.
  pwa::Matrix shadow;
  std::string reason;  ///< why it is incomplete, and then nothing else counts
};

}  // namespace setspice::analysis
