#pragma once

#include "analysis/problem/problem.hpp"
#include "analysis/tran/visit.hpp"

namespace setspice::analysis {

/// What one trajectory of the circuit does with the questions of a problem.
struct Answers {
  std::vector<Visit> regions;  ///< the limit's, then the targets'
  std::vector<Visit> claims;
  pwa::Vector measures;  ///< not finite where it ends too early

  explicit Answers(const RobustProblem& problem);
  /// The first outputs of the trajectory are those of the problem's circuit.
  Answers(const RobustProblem& problem, Trajectory& trajectory);
};

}  // namespace setspice::analysis
