#pragma once

#include <optional>
#include <string>
#include <vector>

#include "setspice/analysis/sampled/replay.hpp"

namespace setspice::analysis {

/// What the sampled analyses have in common.
struct SampledProblem {
  /// A model, and its outputs: the signals first, then whatever the conditions need.
  struct Side {
    const pwa::Model* model = nullptr;
    std::vector<pwa::Form> outputs;
  };

  Side fitted;   ///< has no smooth laws
  Side circuit;  ///< the same with its laws as written
  std::size_t signals = 0;
  std::size_t banded = 0;  ///< the signals, and further outputs that are to be bounded
  std::vector<Start> starts;
  pwa::InitialSet inputs;
  pwa::Condition infeasible = pwa::Condition::nothing();
  double step = 0;
  std::size_t steps = 0;
  bool uses_programs = false;  ///< pieces are cut by linear programs, however few their unknowns
  /// Only where the last sample lies beyond the end of the run. That sample then decides nothing.
  double stop = pwa::infinity;

  double end() const { return std::min(stop, step * static_cast<double>(steps)); }
  /// The last sample that is not after the stop.
  std::size_t last_judged() const { return step * static_cast<double>(steps) > stop ? steps - 1 : steps; }
};

/// The systems of a problem, which must outlive them.
struct SampledSetting {
  pwa::System system;
  pwa::System circuit;
  SampledSystem sampled;
  Origins origins;
  Replayer replayer;

  SampledSetting(const SampledProblem& problem, const Budget& budget);

  /// Replays the trajectories that set the bounds.
  SamplingCheck check(const std::vector<Scenario>& extremes, std::size_t signals) const;
  std::vector<Scenario> scenarios(const std::vector<Sighting>& sightings) const;
};

/// The worst gap of the first `count` signals between the model and the circuit, as a share of that signal's range.
struct Gap {
  double share = 0;
  std::size_t signal = 0;
  bool is_between_samples = false;
};
Gap worst_gap(const SamplingCheck& check, std::size_t count);

/// The number of steps up to `stop`, from the series 100, 200, 500, ..., with which the first `count` signals of some
/// trajectories stay within 1% of their range. If more steps stop helping, as in chaos, the best one so far.
std::size_t choose_steps(SampledProblem problem, double stop, std::size_t count, const Budget& budget);

}  // namespace setspice::analysis
