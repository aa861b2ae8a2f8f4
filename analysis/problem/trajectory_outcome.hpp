#pragma once

#include "analysis/problem/problem.hpp"
#include "analysis/tran/closest_approach.hpp"

namespace setspice::analysis {

/// What one trajectory of the circuit does with the questions of a problem.
struct TrajectoryOutcome {
  std::vector<ClosestApproach> regions;  ///< the limit's, then the targets'
  std::vector<ClosestApproach> properties;
  pwa::Vector measures;  ///< not finite where it ends too early

  explicit TrajectoryOutcome(const RobustProblem& problem);
  /// The first outputs of the trajectory are those of the problem's circuit.
  TrajectoryOutcome(const RobustProblem& problem, Trajectory& trajectory);
};

}  // namespace setspice::analysis
