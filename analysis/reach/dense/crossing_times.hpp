#pragma once

#include "analysis/reach/dense/bounds_table.hpp"
#include "analysis/tran/trajectory_measurer.hpp"

namespace setspice::analysis {

/// An outer bound on when the first quantity of a table passes through 0 for the count-th time, or with a count of 0,
/// for the last time. It is everything unless every trajectory is shown to do so.
///
/// Between a slot that is wholly below 0 and one that is wholly above, every trajectory crosses at least once. Where a
/// band holds 0 it may cross any number of times, so the early end is where the first such band begins.
pwa::Interval crossing_times(const BoundsRequest& bounds_request, const BoundsTable& bounds_table, Edge edge,
                             std::size_t count);

}  // namespace setspice::analysis
