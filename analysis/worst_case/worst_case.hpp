#pragma once

#include "analysis/worst_case/answer.hpp"
#include "analysis/worst_case/problem.hpp"

namespace setspice::analysis {

/// Bounds over every solution, for all parameters and every value of the sweep, and the verdicts that follow.
WorstCaseAnswer find_worst_cases(WorstCaseContext& context);

/// In about nanoseconds: what a verdict may take. A time limit of over a minute buys more.
double work_for_verdict(const Budget& budget);

/// Takes in further bounds of the whole sweep, and works out the gap.
void narrow_bounds(SignalBounds& signal, const pwa::Interval& bounds);

}  // namespace setspice::analysis
