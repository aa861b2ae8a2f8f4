#pragma once

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {

/// Puts a deck's `.meas` cards, and the assertions on them, to a problem whose two sides are both of `network`.
class MeasureRanges {
 public:
  /// Warns of each card that gets no range.
  MeasureRanges(const netlist::Deck& deck, const mna::Network& network, double stop, netlist::Diagnostics& diagnostics,
                RobustProblem& problem);

  /// In the order of the problem's measures. Those that a card only needs on the way have no name. Of an orbit, the
  /// last is its period.
  const std::vector<Measured>& measured() const { return measured_; }
  /// Throws an Error if the truth names a measurement without a range.
  pwa::Condition condition(const netlist::Expr& truth, netlist::Position position);

 private:
  RobustProblem& problem_;
  std::vector<Measured> measured_;
  mna::Signals names_;
};

}  // namespace setspice::analysis
