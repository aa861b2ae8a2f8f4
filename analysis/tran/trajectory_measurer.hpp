#pragma once

#include <optional>

#include "analysis/tran/readings.hpp"

namespace setspice::analysis {

struct Window {
  double from = 0;
  double to = 0;
};

enum class Edge { rise, fall, either };

/// A number that each trajectory has.
struct MeasuredQuantity {
  /// `when` is the time at which the output function passes through 0. `find_when` is its value at the time that the
  /// one operand gives, and `formula` is the output function's formula of the operands.
  enum class Kind { max, min, pp, avg, rms, integ, find, when, find_when, formula, period };

  Kind kind = Kind::max;
  OutputFunction output_function;
  Window window;  ///< of no length for `find`
  Edge edge = Edge::either;
  std::size_t count = 1;              ///< of the crossings; 0 is the last one
  std::vector<std::size_t> operands;  ///< earlier quantities
};

/// Measures a trajectory itself rather than its printed points: it samples finely, then refines to rounding error.
class TrajectoryMeasurer {
 public:
  struct Peak {
    double time = 0;
    double value = 0;
  };

  explicit TrajectoryMeasurer(Trajectory& trajectory);

  /// NaN if it has no value.
  double take(const MeasuredQuantity& measurand, pwa::Row earlier = {});
  double value(const OutputFunction& output_function, double time) {
    return output_function(trajectory_.outputs(time));
  }
  double slope(const OutputFunction& output_function, double time);
  /// The greatest of sign * output function, as a value of the output function.
  Peak peak(const OutputFunction& output_function, double sign, Window window);
  /// Of the output function, or of its square.
  double integral(const OutputFunction& output_function, bool squared, Window window);
  /// When the output function passes through 0 for the count-th time in the window. A count of 0 means the last time.
  std::optional<double> crossing(const OutputFunction& output_function, Edge edge, std::size_t count, Window window);

 private:
  struct Sample {
    const Arc* arc;
    double time;
    double value;
  };

  double at(const OutputFunction& output_function, const Arc* arc, double time) {
    return output_function(trajectory_.outputs(*arc, time));
  }
  /// Where the arc slides: on the side that is furthest along the sign, or with a sign of 0, of the mean.
  double furthest_at(const OutputFunction& output_function, double sign, const Arc* arc, double time);
  std::vector<Sample> samples(const OutputFunction& output_function, Window window, double sign = 0);
  /// Adds the summit beside each sample that may be next to one which `matters`.
  void add_summits(const OutputFunction& output_function, double sign, std::vector<Sample>& samples,
                   const std::function<bool(double)>& matters);

  Trajectory& trajectory_;
  std::vector<Sample> grid_;
};

}  // namespace setspice::analysis
