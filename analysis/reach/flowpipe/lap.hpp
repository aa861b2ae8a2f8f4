#pragma once

#include "analysis/reach/flowpipe/pacing.hpp"

namespace setspice::analysis {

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
