#pragma once

#include "analysis/attract/invariant_family.hpp"

namespace setspice::analysis {

/// What becomes of all the trajectories of a parameter box.
struct Classification {
  enum class Kind { attracted, infeasible, unclassified, open };

  Kind kind = Kind::open;
  std::size_t equilibrium = 0;
  bool may_break_limit = true;
  std::vector<pwa::Interval> outputs;  ///< the range of each banded one that is no signal
  Flowpipe run;

  template <class Message>
  void serialise(Message& message) {
    message(kind, equilibrium, may_break_limit, outputs, run);
  }
};

/// After `stop`, only trajectories in the cell of an equilibrium are followed, since they may be in its maximal
/// admissible set, of which an invariant set is only a part.
Classification classification_of(const PartitionedProblem& partitioned,
                                 const std::vector<InvariantFamily>& invariant_families, double stop,
                                 const ParameterBox& parameter_box, const AccuracySettings& effort);

}  // namespace setspice::analysis
