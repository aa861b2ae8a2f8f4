#pragma once

#include "analysis/reach/residual/switching.hpp"

namespace setspice::analysis {

/// Outer bounds on the derivative of every trajectory of a run by its start, along some complex directions.
///
/// A variation obeys the error's linear system without its residuals, and with the slopes of tangents for those of
/// chords. So each is an ErrorSet.
class Variations {
 public:
  /// The directions are rows.
  Variations(const BoxContext& context, const pwa::ComplexMatrix& directions);

  void advance(const Step& step, const std::vector<ObservedErrors>& parts);
  /// Over the event at the end of `before`.
  void cross(const Step& before, const Step& after, const EventWindow& window);
  /// The greatest size of each probe, a row, times each variation. Nothing if some step had no bound.
  std::optional<pwa::Matrix> reach(const pwa::ComplexMatrix& probes) const;
  double work() const { return work_; }

 private:
  /// Widens a variation by as far as it can move within the window, on one side of the event.
  bool drift(ErrorSet& variation, const Step& step, const EventWindow& window, std::size_t side) const;

  const BoxContext* context_;
  std::vector<ErrorSet> sets_;
  pwa::Vector no_inputs_;
  bool is_bounded_ = true;
  double work_ = 0;
};

}  // namespace setspice::analysis
