#pragma once

#include <map>
#include <tuple>

#include "analysis/reach/residual/error_sources.hpp"

namespace setspice::analysis {

/// Chooses the lengths of the steps. No bound rests on it.
///
/// A step may err by the tolerance in what a shorter one would lessen. Where other errors are far larger, it may err by
/// a share of those.
class StepControl {
 public:
  StepControl(double stop, double tolerance);

  /// Starts the tries of one step, and returns its tolerance. `error` is the share of the states' sizes so far.
  double begin(double longest, double error);
  double length() const { return length_; }
  bool is_shortest(double length) const { return length < shortest_; }
  std::size_t rejections() const { return rejections_; }

  /// Whether a step is worth checking.
  bool passes_estimate(const Step& step);
  bool passes(const Step& step, const ResidualCosts& costs);
  /// The last try has no bound.
  void fail();
  /// Whether many of the last tries had none.
  bool keeps_failing() const;
  void reject(double length);
  void accept(const Step& step, const ResidualCosts& costs);
  /// An error that came from no step.
  void add_cost(double cost) { lasting_costs_ += cost; }

 private:
  double stop_;
  double shortest_;
  double least_tolerance_;
  double tolerance_ = 0;
  double length_;

  std::size_t rejections_ = 0;
  double excess_ = 0;  ///< of the last try's error over what was allowed
  double rejected_curve_rate_ = pwa::infinity;

  double failures_ = 0;  ///< earlier ones count less
  double steps_ = 0;
  double lasting_costs_ = 0;  ///< that shorter steps would not have lessened
  double floor_ = 0;          ///< what the last try was allowed beside those
  double curve_rate_ = 0;     ///< the last step's cost by curves, for its length
  /// The crossing that the last step ended at, and the length that suited after each one before.
  std::optional<std::tuple<const LinearPart*, Crossing::Kind, std::size_t, double>> crossing_;
  std::map<decltype(crossing_), double> first_lengths_;
};

}  // namespace setspice::analysis
