#pragma once

#include "analysis/tran/trajectory_measurer.hpp"
#include "pwa/condition.hpp"

namespace setspice::analysis {

/// How far a trajectory gets into a condition.
struct ClosestApproach {
  double depth = -pwa::infinity;  ///< the greatest that was seen
  double time = 0;
  bool meets = false;      ///< at an instant that was looked at
  bool is_clear = false;   ///< by more than rounding error, or by passing through
  bool may_meet = false;   ///< at any instant, or the trajectory ends before the window does
  std::size_t output = 0;  ///< the half-space that sets the depth
  double first = time;     ///< if it meets the condition: when it was first seen to
};

/// Within the window, and only until the trajectory meets `infeasible`.
ClosestApproach closest_approach(Trajectory& trajectory, const pwa::Condition& condition, Window window,
                                 const pwa::Condition& infeasible);

}  // namespace setspice::analysis
