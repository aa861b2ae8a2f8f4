#pragma once

#include "analysis/tran/trajectory.hpp"

namespace setspice::analysis {

/// The derivative of a trajectory's last dynamic states by its first.
///
/// Within an arc it obeys the linearised equations. Where the states decide the time of a switching, it is multiplied
/// by the saltation matrix I + (f+ - f-) g' / (dg/dt), with the rates f on both sides and the guard g.
pwa::Matrix monodromy_of(Trajectory& trajectory);

/// The derivative of the dynamic states' rates by those states.
pwa::Matrix jacobian_at(Trajectory& trajectory, const Arc& arc, double time);

/// The start of a trajectory that goes on from the end of this one, if the sources then start anew.
Trajectory::Setup continuation_of(Trajectory& trajectory, Trajectory::Setup start);

}  // namespace setspice::analysis
