#pragma once

#include <deque>

#include "pwa/linear/matrix.hpp"

namespace setspice::analysis {

/// The weights of the values at `nodes` in the value of their interpolating polynomial at `time`.
pwa::Vector lagrange_weights(pwa::Row nodes, double time);

/// The last points of a trajectory, at uneven times, and the formulas of Gear's method on them (Gear, 1971).
class BackwardDifferences {
 public:
  static constexpr std::size_t highest_order = 5;

  std::size_t size() const { return times_.size(); }
  double time() const { return times_.front(); }
  const pwa::Vector& last() const { return points_.front(); }
  void add(double time, pwa::Vector point);
  /// Forgets all points but the last.
  void restart();

  /// By the polynomial of this degree through the last points. There must be more points than that.
  pwa::Vector extrapolated(std::size_t degree, double time) const;
  /// What turns the distance of a new point from that extrapolation into its local error.
  double error_share(std::size_t degree, double time) const { return (time - times_[0]) / (time - times_[degree]); }

  /// The rate of each variable at a new point is `factor` times its value there, plus its entry in `offsets`.
  struct Rates {
    double factor = 0;
    pwa::Vector offsets;
  };
  Rates rates(std::size_t order, double time) const;

 private:
  pwa::Vector combined(pwa::Row weights) const;

  pwa::Vector times_;  ///< the latest first
  std::deque<pwa::Vector> points_;
};

}  // namespace setspice::analysis
