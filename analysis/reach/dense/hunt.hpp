#pragma once

#include "analysis/reach/dense/evidence.hpp"

namespace setspice::analysis {

/// Searches for the trajectory that comes nearest to breaking a claim, by simulation alone. An enclosure shows where to
/// look only once it is tight, which it may never become.
class Hunt {
 public:
  /// All must outlive it.
  Hunt(const RobustProblem& problem, const Ground& ground, const Prober& prober, Evidence& evidence)
      : problem_(problem), ground_(ground), prober_(prober), evidence_(evidence) {}

  void simulate(const std::vector<Scenario>& scenarios);
  /// Runs the falsifier from a claim's worst trajectory so far, with steps down to `finest`.
  void climb(std::size_t claim, double finest);

 private:
  /// Those that were not tried before. False once its share of the work is spent.
  bool simulate_new(std::vector<Scenario> candidates);

  const RobustProblem& problem_;
  const Ground& ground_;
  const Prober& prober_;
  Evidence& evidence_;
  std::vector<Scenario> tried_;
  double work_ = 0;
};

}  // namespace setspice::analysis
