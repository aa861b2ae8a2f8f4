#pragma once

#include <vector>

#include "pwa/flow.hpp"

namespace setspice::analysis {

/// Bounds how far linear functions c X(t) stray from their chord within one level of a flow.
///
/// On the last level, Taylor's coefficients give the bound. On any other, the function is within its midpoint defect
/// -c F F X / 2 of the chords of the two halves, and those are bounded by the level below. Nothing is sampled, so the
/// briefest excursion is covered. The recursion is carried in two ways:
/// - entry by entry on the velocity A X, which is cheap for all rows at once;
/// - as a norm |R X|, which keeps every cancellation, for a row that the first bound has held up often enough.
class ChordDeviation {
 public:
  /// The flow must outlive it.
  ChordDeviation(const pwa::Flow& flow, pwa::Matrix rows);

  /// Whether the row strays by at most `room` on the level from `point`, whose velocity has these absolute entries.
  bool is_within(std::size_t row, std::size_t level, pwa::Row point, pwa::Row speed, double room);

 private:
  const pwa::Matrix& norm_of(std::size_t row, std::size_t level);

  const pwa::Flow* flow_;
  pwa::Matrix rows_;
  std::vector<pwa::Matrix> by_speed_;            ///< for each level, a row for each row
  std::vector<std::vector<pwa::Matrix>> norms_;  ///< for each row, from the last level up, as far as needed so far
  std::vector<std::size_t> failures_;
};

}  // namespace setspice::analysis
