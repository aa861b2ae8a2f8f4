#pragma once

#include <optional>

#include "analysis/tran/readings.hpp"

namespace setspice::analysis {

struct Window {
  double from = 0;
  double to = 0;
};

/// A number that each trajectory has.
struct Measurand {
  enum class Kind { max, min, pp, avg, rms, integ, find };

  Kind kind = Kind::max;
  Gauge gauge;
  Window window;  ///< of no length for `find`
};

/// Measures a trajectory itself rather than its printed points: it samples finely, then refines to rounding error.
class Meter {
 public:
  enum class Edge { rise, fall, either };

  struct Peak {
    double time = 0;
    double value = 0;
  };

  explicit Meter(Trajectory& trajectory);

  double take(const Measurand& measurand);
  double value(const Gauge& gauge, double time) { return gauge(trajectory_.outputs(time)); }
  double slope(const Gauge& gauge, double time);
  /// The greatest of sign * gauge, as a value of the gauge.
  Peak peak(const Gauge& gauge, double sign, Window window);
  /// Of the gauge, or of its square.
  double integral(const Gauge& gauge, bool squared, Window window);
  /// When the gauge passes through 0 for the count-th time in the window. A count of 0 means the last time.
  std::optional<double> crossing(const Gauge& gauge, Edge edge, std::size_t count, Window window);

 private:
  struct Sample {
    const Arc* arc;
    double time;
    double value;
  };

  double at(const Gauge& gauge, const Arc* arc, double time) { return gauge(trajectory_.outputs(*arc, time)); }
  /// Where the arc slides: on the side that is furthest along the sign, or with a sign of 0, of the mean.
  double furthest_at(const Gauge& gauge, double sign, const Arc* arc, double time);
  std::vector<Sample> samples(const Gauge& gauge, Window window, double sign = 0);
  /// Adds the summit beside each sample that may be next to one which `matters`.
  void add_summits(const Gauge& gauge, double sign, std::vector<Sample>& samples,
                   const std::function<bool(double)>& matters);

  Trajectory& trajectory_;
  std::vector<Sample> grid_;
};

}  // namespace setspice::analysis
