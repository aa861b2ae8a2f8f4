#pragma once

// `.meas` along a sweep.

#include <algorithm>

#include "analysis/sweep/swept_values.hpp"
#include "analysis/tran/trajectory_measurer.hpp"

namespace setspice::analysis {

/// A value of the sweep that a measurement looks for.
struct SweepMoment {
  std::optional<SweptQuantity> at;  ///< of earlier measurements alone
  SweptQuantity difference;         ///< without `at`: where this passes through 0, in the order of the sweep
  Edge edge = Edge::either;
  std::size_t count = 1;  ///< 0 is the last one
  double from = -pwa::infinity;
};

struct SweepMeasure {
  /// A `margin` is the least value at all of its moments.
  enum class Kind { max, min, max_at, min_at, pp, avg, rms, integ, find, deriv, when, span, param, margin };

  Kind kind = Kind::max;
  SweptQuantity value;
  std::optional<SweepMoment> from;
  std::optional<SweepMoment> to;
  std::optional<SweepMoment> moment;
};

/// What a measurement found, and where. Each is NaN if there is none.
struct Measurement {
  double value = NAN;
  double at = NAN;
};

/// Takes measurements in turn, so that each may use the results before it. As in SPICE, extremes and integrals are
/// those of the points. Crossings are looked for between two points of opposite sign, and located on the circuit
/// itself.
class SweepMeasurer {
 public:
  /// The first two must outlive it. With `refines_extremes`, those are located between the points too.
  SweepMeasurer(const SweptValues& swept, const std::vector<Observable>& observables, bool refines_extremes = false)
      : swept_(swept), observables_(observables), refines_extremes_(refines_extremes) {}

  Measurement take(const SweepMeasure& measure);
  const std::vector<Measurement>& taken() const { return taken_; }

  /// In the order of the sweep, each with its edge.
  std::vector<std::pair<double, Edge>> crossings(const SweptQuantity& difference, pwa::Interval window) const;
  double value_at(const SweptQuantity& quantity, double at) const;

 private:
  struct Point {
    double at = 0;
    double value = 0;
  };

  double value_of(const SweptQuantity& quantity, pwa::Row observed) const;
  /// The points within the window, and its ends.
  std::vector<Point> points_of(const SweptQuantity& quantity, pwa::Interval window) const;
  /// The greatest of sign * value.
  Point extreme(const SweptQuantity& quantity, const std::vector<Point>& points, double sign) const;
  double locate(const SweepMoment& moment, pwa::Interval window) const;
  Measurement at_moment(const SweepMeasure& measure, const pwa::Interval& window) const;
  Measurement over_window(const SweepMeasure& measure, const pwa::Interval& window) const;

  const SweptValues& swept_;
  const std::vector<Observable>& observables_;
  bool refines_extremes_;
  bool is_rising_ = std::ranges::is_sorted(swept_.points);
  std::vector<Measurement> taken_;
};

}  // namespace setspice::analysis
