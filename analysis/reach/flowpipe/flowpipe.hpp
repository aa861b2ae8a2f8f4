#pragma once

// The one header of this folder that others include. A flowpipe is an outer enclosure of all trajectories from one set
// of starts, step by step, by Taylor models (Berz and Makino, 1998) with a zonotope for what they miss.

#include "analysis/reach/flowpipe/split_scores.hpp"
#include "analysis/reach/modes/unknowns.hpp"
#include "analysis/runtime/budget.hpp"

namespace setspice::analysis {

/// Is shown every trajectory of a flowpipe at every instant, in no particular order.
class Observer {
 public:
  virtual ~Observer() = default;

  /// The trajectories of a step while they are in one mode. Of a sampled model, only the samples are shown.
  virtual void see(const pwa::TaylorModel& time, const ModeView& view) = 0;
  /// Whether all these trajectories, which have been shown, need not be followed further.
  virtual bool absorbs(const pwa::TaylorModel& time, const ModeView& view) = 0;
  /// So far, as a ModeCache counts it.
  virtual double work() const = 0;
};

/// How hard a run tries. Errors are shares of the sizes of the states.
struct AccuracySettings {
  double error = 1e-3;  ///< that all steps together may add, where shorter steps can prevent it
  double slack = 1e-3;  ///< of a tube within one step
  double longest_step = 0;
  std::size_t generators = 0;
  double work = 0;        ///< as a ModeCache counts it
  std::size_t tiles = 0;  ///< into which repartitioning may cut the set; 0 for no repartitioning
};

constexpr std::size_t most_repartitioned_states = 4;

/// The least value of `AccuracySettings::tiles`.
constexpr std::size_t first_tiles(std::size_t states) { return 8 * states * states; }

struct FlowProblem {
  const EnclosureContext* setting = nullptr;
  double stop = 0;
  std::optional<double> sampling;  ///< the step of the sampled model, if that is to be followed and not the circuit
  pwa::Row guess;                  ///< as in a Start
};

struct Flowpipe {
  double covered = 0;     ///< every trajectory was shown up to this time
  std::string trouble;    ///< why that is not to the end
  bool outlasts = false;  ///< some trajectories may not have been absorbed by the end
  double work = 0;
  SplitScores split_scores;
  double error = 0;  ///< the sum over the steps and the mergers
};

/// Encloses every trajectory. `initial_enclosure` may throw an EnclosureFailure. It is an outer bound at every instant:
/// a flowpipe of Taylor models (Berz and Makino, 1998; Chen, Abraham and Sankaranarayanan, 2012), whose sets between
/// steps are polynomial zonotopes (Althoff, 2013). This header is all that other folders use of this one.
Flowpipe flow(const FlowProblem& problem, const Unknowns& unknowns,
              const std::function<std::vector<InitialEnclosure>()>& initial_enclosure, const AccuracySettings& effort,
              Observer& observer, const Budget& budget);

/// The modes that some trajectory is in at time 0. Throws an EnclosureFailure.
std::vector<pwa::Segments> first_modes(const FlowProblem& problem, const Unknowns& unknowns,
                                       const pwa::TaylorModels& states, const pwa::Segments& from);

/// All states and drives at time 0, from the dynamic states with the inputs at their nominal values.
PointEnclosure first_point(const EnclosureContext& setting, const Unknowns& unknowns, pwa::TaylorModels states,
                           pwa::NoiseSymbols& symbols);

}  // namespace setspice::analysis
