#pragma once

#include "analysis/reach/dense/inner_bounds.hpp"

namespace setspice::analysis {

/// Searches for the trajectory that comes nearest to breaking a property, by simulation alone. An enclosure shows where
/// to look only once it is tight, which it may never become. What it finds are inner bounds.
class InnerSearch {
 public:
  /// All must outlive it.
  InnerSearch(const RobustProblem& problem, const PartitionedProblem& partitioned, const Simulator& simulator,
              InnerBounds& inner_bounds)
      : problem_(problem), partitioned_(partitioned), simulator_(simulator), inner_bounds_(inner_bounds) {}

  void simulate(const std::vector<Scenario>& scenarios);
  /// Runs the falsifier from a property's worst trajectory so far, with steps down to `finest`.
  void climb(std::size_t property, double finest);

 private:
  /// Those that were not tried before. False once its share of the work is spent.
  bool simulate_new(std::vector<Scenario> candidates);

  const RobustProblem& problem_;
  const PartitionedProblem& partitioned_;
  const Simulator& simulator_;
  InnerBounds& inner_bounds_;
  std::vector<Scenario> tried_;
  double work_ = 0;
};

}  // namespace setspice::analysis
