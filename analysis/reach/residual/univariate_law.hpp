#pragma once

#include "pwa/linear/interval.hpp"
#include "pwa/taylor/formula.hpp"

namespace setspice::analysis {

/// A formula of one argument, cut into smooth pieces where a maximum or a minimum changes sides. Within a piece, the
/// kinks that cancel each other, as in a square law or a depletion charge, cost nothing.
class UnivariateLaw {
 public:
  explicit UnivariateLaw(const pwa::Formula& formula);

  double operator()(double x) const;
  /// An outer bound on the slopes of all chords. It is not finite if the formula may have no value.
  pwa::Interval slopes(pwa::Interval x) const;
  /// An outer bound on its distance from a power series in x, which is scaled to `domain`. It is refined until it is
  /// near the truth, or below `negligible`.
  double misfit(pwa::Interval domain, pwa::Row series, double negligible) const;

  /// If it is constant at x, where it starts to curve in a direction.
  std::optional<double> onset(double x, double direction) const;

 private:
  struct Piece {
    pwa::Interval extent;
    pwa::Formula value;
    pwa::Formula slope;
  };

  std::vector<Piece> pieces_;  ///< ascending, and without gaps
};

}  // namespace setspice::analysis
