#pragma once

#include "analysis/worst_case/problem.hpp"

namespace setspice::analysis {

/// An upper bound of a quantity over all DC solutions, by best-first branch and prune on the arguments of the laws.
///
/// It is coarse, but needs no enclosure of a solution as a function of the tolerances. Those fail on all but tiny boxes
/// where the tolerances move a solution across a sharp bend, as into a transistor's saturation. It stops at a bound of
/// `enough`, or after `most_work`, in about nanoseconds.
double bound_by_intervals(const WorstCaseContext& context, const Goal& goal, double enough, double most_work);

}  // namespace setspice::analysis
