#pragma once

#include "analysis/attract/invariant_family.hpp"

namespace setspice::analysis {

/// What becomes of all the trajectories of a parameter box.
struct Classification {
  enum class Kind { attracted, infeasible, unclassified, open };

  Kind kind = Kind::open;
  std::size_t attractor = 0;  ///< among the families
  bool may_break_limit = true;
  std::vector<pwa::Interval>
      outputs;  ///< the range of each banded one that is no signal, or by polynomials, of each state
  Flowpipe run;
  /// By polynomials: how much halving each unknown would gain, and the combination of them across which the fates
  /// part, if that is nearly linear.
  pwa::Vector split_scores;
  pwa::Vector direction;

  template <class Message>
  void serialise(Message& message) {
    message(kind, attractor, may_break_limit, outputs, run, split_scores, direction);
  }
};

/// After `stop`, only trajectories in the cell of an equilibrium are followed, since they may be in its maximal
/// admissible set, of which an invariant set is only a part. An orbit's sets count from `first_look` on.
Classification classification_of(const PartitionedProblem& partitioned,
                                 const std::vector<InvariantFamily>& invariant_families, double stop, double first_look,
                                 const ParameterBox& parameter_box, const AccuracySettings& effort);

}  // namespace setspice::analysis
