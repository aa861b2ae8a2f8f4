#pragma once

#include "analysis/op/op.hpp"
#include "analysis/orbit/orbit.hpp"
#include "analysis/reach/sampled/setting.hpp"
#include "pwa/linear/interval.hpp"

namespace setspice::analysis {

struct Equilibrium {
  DcSolution solution;
  pwa::Vector states;
  /// Its maximal admissible set, over the states. On a breakpoint there may be one in each cell.
  std::vector<Subset> invariants;
  pwa::Vector box;  ///< the half-widths around the equilibrium within which that was taken, if they matter
  /// Under tolerances: where each of the signals that were asked for lies, if that could be enclosed.
  std::vector<pwa::Interval> ranges;
  InitialSetShare attracted;
  std::string note;
  bool breaks_limit = false;
};

/// A stable periodic orbit.
struct Cycle {
  Orbit nominal;
  Waveforms path;  ///< of the dynamic states, at nominal values
  /// For each dynamic state, the band in which all that is attracted ends.
  std::vector<pwa::Interval> ranges;
  InitialSetShare attracted;
  std::string note;
};

struct Attraction {
  std::vector<Equilibrium> equilibria;
  std::vector<Cycle> orbits;
  InitialSetShare infeasible;
  InitialSetShare unclassified;
  SamplingCheck sampling;
  Bands bands;
  std::size_t parts = 0;  ///< if the initial set was enclosed part by part
  bool complete = false;
  std::string reason;
};

/// Equilibria are for the inputs at their nominal values, or if those are not allowed together, in the middle of their
/// set. The model has those as its nominal values.
pwa::Model with_allowed_inputs(pwa::Model model, const pwa::InitialSet& inputs);

/// Whether a DC solution lies outside the limit, whose condition is on these outputs.
bool breaks_limit(const pwa::Condition& infeasible, const std::vector<pwa::Form>& outputs, const DcPoint& point);

/// Divides the initial set by where it is after the last step. The problem's first signals are its dynamic states,
/// and it has neither drives nor tolerances. The share of an equilibrium is an inner bound of its domain of attraction:
/// only what ends in an invariant set counts.
Attraction find_attraction(const ReachProblem& problem, const Budget& budget);

}  // namespace setspice::analysis
