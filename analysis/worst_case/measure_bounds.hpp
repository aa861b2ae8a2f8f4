#pragma once

#include "analysis/worst_case/maximise.hpp"

namespace setspice::analysis {

/// Ranges of the measurements of a sweep, over all tolerances.
class MeasureBounds {
 public:
  /// All measurements of one circuit.
  struct Taken {
    pwa::Vector at;
    RestPoint rest;  ///< at the first point of the sweep
    std::vector<Measurement> measurements;
  };

  /// Fills in the context's `measured`. A bound is infinite unless the measurement is proved to have a value.
  MeasureBounds(WorstCaseContext& context, const Effort& effort);

  /// Whether measurements of this kind get a range.
  static bool takes(const SweepMeasure& measure);

  /// Of each circuit that was swept on the way.
  const std::vector<Taken>& samples() const { return samples_; }
  const std::vector<Measurement>& nominal() const { return nominal_.taken(); }
  std::size_t cells() const { return cells_; }

 private:
  /// Where a crossing lies. Unless it is sure, it may be missing.
  struct Zone {
    pwa::Interval range = pwa::Interval::all();
    bool is_sure = false;
    double beyond = 0;  ///< a place after it, up to which there is no other
  };

  /// It sweeps the circuit, notes all its measurements, and has `read` tell a value and its place.
  SweepSampler sampler(std::function<Measurement(const SweepMeasurer&)> read, double sign);
  SweepSampler sampler_of(std::size_t measure, double sign);
  double bound(const Goal& goal, const SweepSampler& sampler = {}, bool follows_samples = false);
  bool is_negative(const Goal& goal);

  pwa::Interval range_of(std::size_t measure);
  pwa::Interval range_of(const SweptQuantity& of_measures) const;
  pwa::Interval extreme(const SweptQuantity& value, const pwa::Interval& window, double sign);
  pwa::Interval values_at(std::size_t measure, const pwa::Interval& zone);
  pwa::Interval margin(std::size_t measure, const pwa::Interval& window);
  Zone locate(const SweepMoment& moment, pwa::Interval window);
  Zone next_crossing(const SweptQuantity& negative, const pwa::Interval& window, double direction);

  WorstCaseContext& context_;
  const WorstCaseProblem& problem_;
  Effort effort_;
  SweepMeasurer nominal_;
  bool is_continuous_;  ///< the solution, in all coordinates
  std::vector<Taken> samples_;
  std::size_t cells_ = 0;
};

}  // namespace setspice::analysis
