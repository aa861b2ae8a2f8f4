#pragma once

#include <optional>

#include "pwa/linear/form.hpp"

namespace setspice::analysis {

/// What fixes the period of an orbit, and the point of it that counts as its start.
struct Periodicity {
  double period = 0;        ///< the sources', or of an oscillator, a guess
  pwa::Form period_change;  ///< what the tolerances add to the sources' period
  /// Of an oscillator: the state that has the same value at the start of each orbit (Poincaré's section).
  std::optional<std::size_t> section;
};

}  // namespace setspice::analysis
