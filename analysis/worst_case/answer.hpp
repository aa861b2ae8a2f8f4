#pragma once

#include "analysis/robust/robust.hpp"

namespace setspice::analysis {

struct SignalBounds {
  pwa::Interval bounds;
  pwa::Interval reached;
  double gap = 0;  ///< how much wider the bounds are, as a share of what was reached
  pwa::Vector nominal;
  std::vector<pwa::Interval> at_points;
  std::vector<pwa::Interval> between;  ///< from each point to the next
  std::vector<pwa::Interval> reached_at_points;
};

struct WorstCaseAnswer {
  std::vector<SignalBounds> signals;
  /// A witness's `time` is the swept value. Its setup has all coordinates as the states, and the solution as the guess.
  std::vector<Decision> decisions;
  std::vector<pwa::Vector> margins;  ///< for each requirement on signals, a lower bound of each of its margins
  std::vector<MeasureRange> measures;
  std::vector<WorstCase> worst_cases;
  std::size_t cells = 0;
  std::string reason;                   ///< why it is incomplete
  std::optional<pwa::Vector> singular;  ///< coordinates at which a signal has no bound
};

}  // namespace setspice::analysis
