#pragma once

#include "analysis/orbit/orbit.hpp"
#include "analysis/reach/dense/parameter_box.hpp"
#include "analysis/reach/dense/parametric_operating_point.hpp"
#include "analysis/reach/flowpipe/flowpipe.hpp"
#include "analysis/reach/sampled/setting.hpp"

namespace setspice::analysis {

/// The initial set as parameter boxes, and the way from a parameter box to a flowpipe. The boxes cover the initial set.
class PartitionedProblem {
 public:
  /// The problem must outlive it. With `is_dense` it follows the circuit, and otherwise the sampled model.
  PartitionedProblem(const ReachProblem& problem, bool is_dense, const Budget& budget);
  PartitionedProblem(const PartitionedProblem&) = delete;
  PartitionedProblem& operator=(const PartitionedProblem&) = delete;
  ~PartitionedProblem() = default;

  const ReachProblem& problem() const { return problem_; }
  const Budget& budget() const { return budget_; }
  const EnclosureContext& setting() const { return setting_; }
  bool is_dense() const { return is_dense_; }
  double stop() const { return problem_.step * static_cast<double>(problem_.steps); }
  const std::vector<ParameterBox>& roots() const { return roots_; }
  /// Sets the typical ranges of the dynamic states, from those of some trajectories.
  void set_sizes(const std::vector<pwa::Interval>& ranges);

  /// Adds what is proved of its share, and lists it. Its corners are slow to find in over two dimensions.
  void add_to(InitialSetShare& initial_share, const ParameterBox& parameter_box, bool needs_corners = true) const;
  /// If the problem starts on an orbit, and that is found.
  std::optional<Orbit> orbit_at(const Scenario& scenario) const;
  bool starts_on_orbit() const { return problem_.starts.front().on_orbit.has_value(); }
  /// All states of one trajectory at time 0, and its period. Throws an EnclosureFailure.
  Trajectory::Setup start_of(const Scenario& scenario) const;

  AccuracySettings first_effort(double accuracy) const;
  bool can_repartition() const;
  AccuracySettings repartition_effort(double accuracy) const;
  /// Whether the inputs spread its trajectories too far for one piece.
  bool needs_repartition(const ParameterBox& parameter_box, AccuracySettings effort) const;
  Flowpipe follow(const ParameterBox& parameter_box, const AccuracySettings& effort, Observer& observer) const;
  /// The columns of the Taylor models that are polynomials of a parameter box's unknowns.
  std::size_t kept(const ParameterBox& parameter_box) const { return unknowns_of(parameter_box).kept; }
  Unknowns unknowns_of(const ParameterBox& parameter_box) const;
  /// Throws an EnclosureFailure.
  std::vector<InitialEnclosure> initial_enclosures(const ParameterBox& parameter_box, const Unknowns& unknowns) const;

 private:
  pwa::Row guess_of(const ParameterBox& parameter_box) const {
    return is_dense_ ? pwa::Row(problem_.starts[parameter_box.start].guess) : pwa::Row();
  }
  pwa::Vector states_at(const Scenario& scenario) const;
  void add_roots(std::size_t start);
  bool is_possible(const ParameterBox& parameter_box, const std::vector<std::size_t>& open) const;

  const ReachProblem& problem_;
  bool is_dense_;
  const Budget& budget_;
  pwa::System system_;
  EnclosureContext setting_;
  std::unique_ptr<ParametricOperatingPoint> resting_;
  std::vector<ParameterBox> roots_;
  mutable std::mutex mutex_;
  /// By their unknowns. A run that is cut short still has those of its witnesses.
  mutable std::map<pwa::Vector, Trajectory::Setup> orbit_starts_;
};

/// Halves the errors that the steps make.
AccuracySettings doubled(AccuracySettings effort);

}  // namespace setspice::analysis
