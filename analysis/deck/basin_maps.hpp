#pragma once

#include "analysis/deck/results.hpp"

namespace setspice::analysis {

/// For each pair of the first few unknowns of the initial set. There are none if it has several parts or under two
/// dimensions.
std::vector<BasinMap> basin_maps(const ReachProblem& problem, const Attraction& attraction, const Budget& budget);

}  // namespace setspice::analysis
