#pragma once

#include "setspice/analysis/op/op.hpp"
#include "setspice/analysis/sampled/problem.hpp"

namespace setspice::analysis {

struct Equilibrium {
  DcSolution solution;
  pwa::Vector states;
  /// Its maximal admissible set, over the states. On a breakpoint there may be one in each cell.
  std::vector<Subset> invariants;
  pwa::Vector box;  ///< the half-widths around the equilibrium within which that was taken, if they matter
  Portion attracted;
  std::string note;
};

struct Attraction {
  std::vector<Equilibrium> equilibria;
  Portion infeasible;
  Portion unclassified;
  SamplingCheck sampling;
  Bands bands;
  bool complete = false;
  std::string reason;
};

/// Divides the initial set by where it is after the last step. The problem's first signals are its dynamic states,
/// and it has neither drives nor tolerances.
Attraction find_attraction(const SampledProblem& problem, const Budget& budget);

}  // namespace setspice::analysis
