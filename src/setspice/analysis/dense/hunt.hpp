#pragma once

#include "setspice/analysis/dense/evidence.hpp"

namespace setspice::analysis {

/// Searches for the trajectory that comes nearest to breaking a claim, by simulation alone. An enclosure shows where to
/// look only once it is tight, which it may never become.
class Hunt {
 public:
  /// All must outlive it.
  Hunt(const RobustProblem& problem, const Ground& ground, const Prober& prober, Evidence& evidence)
      : problem_(problem), ground_(ground), prober_(prober), evidence_(evidence) {}

  void simulate(const std::vector<Scenario>& scenarios);
  /// From a claim's worst trajectory so far: every corner, if they are few, and then one unknown at a time, by strides
  /// down to `finest`. The whole range of an unknown is 2.
  void climb(std::size_t claim, double finest);

 private:
  /// Simulates those that are new and within the initial set.
  void try_unknowns(const Scenario& from, const std::vector<pwa::Vector>& candidates);

  const RobustProblem& problem_;
  const Ground& ground_;
  const Prober& prober_;
  Evidence& evidence_;
  std::vector<Scenario> tried_;
  double work_ = 0;
};

}  // namespace setspice::analysis
