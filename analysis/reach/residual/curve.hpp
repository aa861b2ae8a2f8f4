#pragma once

#include <optional>

#include "pwa/linear/interval.hpp"
#include "pwa/taylor/formula.hpp"

namespace setspice::analysis {

/// A continuous law y = floor * a + p(a) of one variable, where p never falls. It is known exactly at its nodes, and
/// between them by bounds on its slope.
///
/// A point of it is named by the load line through it, sigma = a + Z p, for some impedance Z >= 0. In that variable
/// even an exponential is gentle.
class Curve {
 public:
  struct Point {
    double a = 0;
    double p = 0;
  };

  /// There is one slope more than there are knees.
  static Curve of_polyline(pwa::Row knees, pwa::Row slopes, double value_at_first);
  /// An exponential junction, whose slope is above `floor`. Nothing if that cannot be shown.
  static std::optional<Curve> of_junction(const pwa::Formula& formula, double floor, double thermal);

  double floor() const { return floor_; }
  /// The width of a knee in a, which is 0 for a polyline.
  double softness() const { return softness_; }
  pwa::Interval all_slopes() const { return all_slopes_; }

  /// Near the curve, on the load line.
  Point point_at(double sigma, double impedance) const;
  double slope_at(double sigma, double impedance) const;
  /// The values of sigma at which it turns. A soft curve does so where its slope is 1 / `impedance`.
  pwa::Vector knees(double impedance) const;

  /// How far p is at most from the curve, along the load line, if p - slope * a is a power series in sigma, which is
  /// scaled to `domain`, and a is then moved by up to `shift`.
  double misfit(pwa::Interval sigmas, double impedance, double slope, pwa::Interval domain, pwa::Row series,
                double shift) const;

  /// About the least misfit that the nodes allow.
  double resolution(pwa::Interval sigmas, double impedance) const;

  /// The slopes of all chords from a point in `sigmas` to one that is within both distances of it. It is not finite
  /// if that may be beyond the nodes.
  pwa::Interval chord_slopes(pwa::Interval sigmas, double impedance, Point distances) const;
  /// The slopes of all tangents at such points.
  pwa::Interval tangent_slopes(pwa::Interval sigmas, double impedance, Point distances) const;

 private:
  Curve() = default;
  double sigma_of(std::size_t node, double impedance) const { return nodes_[node].a + impedance * nodes_[node].p; }
  std::size_t cell_at(double sigma, double impedance) const;
  /// How far p is at most from its chord in a cell.
  double sag(std::size_t cell) const { return slopes_[cell].width() * (nodes_[cell + 1].a - nodes_[cell].a) / 4; }
  /// The a of the end of `sigmas` on one side, if it is taken outwards or inwards, and of a point beyond it.
  double argument_at(double sigma, double impedance, double side) const;
  double furthest_argument(double sigma, double impedance, double side, Point distances) const;
  void include_chords(pwa::Interval& slopes, double from, double to) const;

  std::vector<Point> nodes_;
  std::vector<pwa::Interval> slopes_;  ///< of p, in each cell
  pwa::Interval all_slopes_ = pwa::Interval::none();
  double floor_ = 0;
  double softness_ = 0;
};

}  // namespace setspice::analysis
