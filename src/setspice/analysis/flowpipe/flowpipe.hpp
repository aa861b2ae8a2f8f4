#pragma once

#include "setspice/analysis/budget.hpp"
#include "setspice/analysis/flowpipe/pacing.hpp"

namespace setspice::analysis {

/// Is shown every trajectory of a flowpipe at every instant, in no particular order.
class Observer {
 public:
  virtual ~Observer() = default;

  /// The trajectories of a step while they are in one mode. Of a sampled model, only the samples are shown.
  virtual void see(const pwa::Jet& time, const View& view) = 0;
  /// Whether all these trajectories, which have been shown, need not be followed further.
  virtual bool absorbs(const pwa::Jet& time, const View& view) = 0;
  /// So far, as an Atlas counts it.
  virtual double work() const = 0;
};

struct FlowProblem {
  const FlowSetting* setting = nullptr;
  double stop = 0;
  std::optional<double> sampling;  ///< the step of the sampled model, if that is to be followed and not the circuit
  pwa::Row guess;                  ///< as in a Start
};

/// Trajectories at time 0.
struct Launch {
  pwa::Jets states;                  ///< the dynamic ones
  std::vector<pwa::Segments> modes;  ///< where the search for their modes starts
};

struct Flowpipe {
  double covered = 0;     ///< every trajectory was shown up to this time
  std::string trouble;    ///< why that is not to the end
  bool outlasts = false;  ///< some trajectories may not have been absorbed by the end
  double work = 0;
  Blame blame;
  double error = 0;  ///< the sum over the steps and the mergers
};

/// Encloses every trajectory. `launch` may throw a Breakdown.
Flowpipe flow(const FlowProblem& problem, const Unknowns& unknowns, const std::function<std::vector<Launch>()>& launch,
              const Effort& effort, Observer& observer, const Budget& budget);

/// A part of a run, at whose end the pieces are handed over.
struct Lap {
  struct End {
    Piece piece;
    std::vector<View> views;  ///< in each of its modes; none of a sampled model, which has yet to pick them
  };

  Flowpipe run;
  std::vector<End> ends;
  double reached = 0;  ///< by the last piece
  bool has_absorbed = false;
};

/// The lap that ends at time 0.
Lap first_lap(Atlas& atlas, const FlowProblem& problem, const Unknowns& unknowns,
              const std::function<std::vector<Launch>()>& launch, const Effort& effort, Observer& observer,
              const Budget& budget);
/// Nothing is handed over at the end of the run. Of a sampled model, `end` is a sample.
Lap next_lap(Atlas& atlas, const FlowProblem& problem, const Unknowns& unknowns, Piece piece, double end,
             const Effort& effort, Observer& observer, const Budget& budget);

}  // namespace setspice::analysis
