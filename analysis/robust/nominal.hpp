#pragma once

// The nominal circuit, which a worst-case review compares each bound with.

#include "analysis/reach/dense/inner_bounds.hpp"
#include "analysis/robust/robust.hpp"

namespace setspice::analysis {

/// It is simulated before the proof, so that a time limit does not take it away.
class NominalRun {
 public:
  /// All three must outlive it.
  NominalRun(const RobustProblem& problem, const PartitionedProblem& partitioned, const Simulator& simulator);

  /// Adds the trace and the measurements, and to the worst case of each property, what each unknown contributes.
  void add_to(Robustness& answer, const InnerBounds& evidence) const;

 private:
  const RobustProblem& problem_;
  const Simulator& simulator_;
  const Budget& budget_;
  std::optional<Simulation> own_;  ///< none if the nominal values are not among the starts
  Waveforms trace_;
};

/// The signals of the circuit from the middle of its starts. Empty if that is not among them.
Waveforms middle_trace(const ReachProblem& problem, const Budget& budget);

}  // namespace setspice::analysis
