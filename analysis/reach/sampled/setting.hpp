#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/problem/problem.hpp"
#include "analysis/reach/sampled/replay.hpp"

namespace setspice::analysis {

/// The systems of a problem, which must outlive them.
struct SampledSetting {
  pwa::System system;
  pwa::System circuit;
  SampledSystem sampled;
  InitialPartition origins;
  Replayer replayer;

  SampledSetting(const ReachProblem& problem, const Budget& budget);

  /// Replays the trajectories that set the bounds.
  SamplingCheck check(const std::vector<Scenario>& extremes, std::size_t signals) const;
  std::vector<Scenario> scenarios(const std::vector<Extremum>& extrema) const;
};

/// The worst gap of the first `count` signals between the model and the circuit, as a share of that signal's range.
struct SamplingError {
  double share = 0;
  std::size_t signal = 0;
  bool is_between_samples = false;
};
SamplingError worst_gap(const SamplingCheck& check, std::size_t count);

/// The number of steps up to `stop`, from the series 100, 200, 500, ..., with which the first `count` signals of some
/// trajectories stay within 1% of their range. If more steps stop helping, as in chaos, the best one so far.
std::size_t choose_steps(ReachProblem problem, double stop, std::size_t count, const Budget& budget);

}  // namespace setspice::analysis
