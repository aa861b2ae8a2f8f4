#pragma once

#include "analysis/attract/attract.hpp"
#include "analysis/problem/problem.hpp"

namespace setspice::analysis {

/// Divides the initial set by enclosures of its parts, until the share that is left open is below the accuracy or the
/// work runs out. The problem may have tolerances, and if time is dense, smooth laws.
///
/// `equilibria` are the nominal ones. `values` are the signals whose ranges they get. Each share is an inner bound, and
/// with what is left open, an outer one.
Attraction enclose_attraction(ReachProblem problem, std::vector<Equilibrium> equilibria,
                              const std::vector<pwa::Form>& values, const EnclosureOptions& options,
                              const Budget& budget);

}  // namespace setspice::analysis
