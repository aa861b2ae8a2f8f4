#pragma once

#include "analysis/reach/flowpipe/step_control.hpp"

namespace setspice::analysis {

/// A part of a run, at whose end the pieces are handed over.
struct TimeWindow {
  struct End {
    Piece piece;
    std::vector<ModeView> views;  ///< in each of its modes; none of a sampled model, which has yet to pick them
  };

  Flowpipe run;
  std::vector<End> ends;
  double reached = 0;  ///< by the last piece
  bool has_absorbed = false;
};

/// The time window that ends at time 0.
TimeWindow first_time_window(ModeCache& mode_cache, const FlowProblem& problem, const Unknowns& unknowns,
                             const std::function<std::vector<InitialEnclosure>()>& initial_enclosure,
                             const AccuracySettings& effort, Observer& observer, const Budget& budget);
/// Nothing is handed over at the end of the run. Of a sampled model, `end` is a sample.
TimeWindow next_time_window(ModeCache& mode_cache, const FlowProblem& problem, const Unknowns& unknowns, Piece piece,
                            double end, const AccuracySettings& effort, Observer& observer, const Budget& budget);

}  // namespace setspice::analysis
