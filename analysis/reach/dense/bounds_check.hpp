#pragma once

#include "analysis/problem/problem.hpp"
#include "analysis/reach/dense/bounds_table.hpp"
#include "analysis/reach/dense/partitioned_problem.hpp"

namespace setspice::analysis {

/// A parameter box, and the bounds of its trajectories.
struct Leaf {
  ParameterBox parameter_box;
  AccuracySettings effort;
  std::vector<BoundsTable> bounds_tables;
  Flowpipe run;  ///< its `covered` counts the parent's bounds too
};

/// Where a leaf's bounds are set.
struct BoundLocation {
  std::size_t bounds_request = 0;
  std::size_t quantity = 0;
  std::size_t slot = 0;
  double sign = 1;
};

/// The bounds requests that a problem needs, and what a leaf's bounds tables say of its questions. All that it gives
/// are outer bounds.
class BoundsCheck {
 public:
  static constexpr std::size_t signal_bounds_grid = 0;
  static constexpr std::size_t region_bounds_grid = 1;  ///< the limit, then the targets
  static std::size_t bounds_request_of_property(std::size_t index) { return 2 + index; }

  /// Both must outlive it.
  BoundsCheck(const RobustProblem& problem, const PartitionedProblem& partitioned);

  const std::vector<BoundsRequest>& bounds_requests() const { return bounds_requests_; }

  /// Encloses a parameter box. Where its parent's bounds are tighter, it keeps those.
  Leaf enclose(ParameterBox parameter_box, const AccuracySettings& effort, const Leaf* parent) const;
  /// Takes the bounds of a leaf that holds all its trajectories, where those are tighter.
  void inherit(Leaf& leaf, const Leaf& parent) const;

  /// Of the orbit that its trajectories start on: the range, and the polynomial that tells where its ends are.
  void set_period(Leaf& leaf, pwa::Interval range, pwa::Row polynomial) const;

  /// What is known of whether, and when, trajectories meet a region.
  struct Meeting {
    double may_from = pwa::infinity;
    bool is_sure = false;  ///< every trajectory does
    double depth = -pwa::infinity;
    BoundLocation location;
  };
  Meeting meeting(const Leaf& leaf, std::size_t region) const;

  /// Below 0, no trajectory breaks the property, and its margin is at least the size of this.
  std::pair<double, BoundLocation> risk(const Leaf& leaf, std::size_t property) const;

  pwa::Interval measure(const Leaf& leaf, std::size_t index) const;
  BoundLocation location_of_measure(const Leaf& leaf, std::size_t index, double sign) const;

 private:
  std::size_t bounds_request_of_measure(std::size_t index) const { return 2 + problem_.properties.size() + index; }
  BoundLocation location_of_formula(const Leaf& leaf, std::size_t index, double sign) const;
  pwa::Vector grid_over(Window window, std::size_t least) const;
  pwa::Interval measured_depth(const pwa::Condition& condition, const Leaf& leaf, BoundLocation& location) const;

  const RobustProblem& problem_;
  const PartitionedProblem& partitioned_;
  std::vector<BoundsRequest> bounds_requests_;
};

}  // namespace setspice::analysis
