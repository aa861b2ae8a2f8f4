#pragma once

#include "analysis/problem/problem.hpp"
#include "analysis/reach/dense/partitioned_problem.hpp"

namespace setspice::analysis {

/// What one real trajectory did, until it ended at the limit.
struct Simulation {
  Scenario scenario;
  /// For each slot of the reporting grid, as in a BoundsRequest, the range of each signal.
  std::vector<pwa::Interval> slots;
  std::vector<pwa::Interval> ranges;         ///< of each signal
  std::vector<std::array<double, 2>> peaks;  ///< the times of their ends
  std::vector<pwa::Interval> states;
  std::vector<ClosestApproach> regions;     ///< the limit's, then the targets'
  std::vector<ClosestApproach> properties;  ///< always of the circuit itself
  pwa::Vector measures;
  pwa::Vector deviation;  ///< of the sampled model from the circuit, for each signal
  std::string failure;
  bool is_approximate = false;  ///< a switch chattered, and was held
  double work = 0;
  std::vector<pwa::Segments> modes;  ///< of the circuit, each once
};

/// Simulates single trajectories of a problem. Any thread may use it. They give the inner bounds and the witnesses.
class Simulator {
 public:
  /// Both must outlive it.
  Simulator(const RobustProblem& problem, const PartitionedProblem& partitioned, double accuracy);

  /// The centre and some corners of each root.
  std::vector<Scenario> first_scenarios() const;
  Simulation simulate(Scenario scenario) const;
  /// With the inputs, and any unknowns from `first_open` on, that would make sign * output greatest at a time if the
  /// circuit were as linear as it is along this trajectory.
  Scenario pushed(Scenario scenario, const ParameterBox& parameter_box, std::size_t first_open, std::size_t output,
                  double sign, double time) const;
  Witness witness(const Scenario& scenario, double time) const;

  Trajectory::Setup setup_of(const Scenario& scenario, double stop) const;

 private:
  class Instance;
  void trace(Trajectory& trajectory, Simulation& simulation) const;
  void step(const Trajectory::Setup& setup, Trajectory& trajectory, Simulation& simulation) const;

  const RobustProblem& problem_;
  const ReachProblem& sampled_;
  const PartitionedProblem& partitioned_;
  double accuracy_;
  std::size_t choices_;             ///< how often the inputs may change
  std::vector<pwa::Form> outputs_;  ///< the circuit's, and then [x; w]
  pwa::System circuit_;
};

}  // namespace setspice::analysis
