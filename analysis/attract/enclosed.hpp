#pragma once

#include "analysis/attract/attract.hpp"
#include "analysis/problem/problem.hpp"

namespace setspice::analysis {

/// A model of the problem's circuit whose DC solutions are only those within the half-spaces of the limit, if it has
/// smooth laws. Those may have any number beyond it, as a sine does.
pwa::Model within_limit(pwa::Model model, const ReachProblem& problem);

/// Divides the initial set by enclosures of its parts, until the share that is left open is below the accuracy or the
/// work runs out. The problem may have tolerances, and if time is dense, smooth laws.
///
/// `equilibria` are the nominal ones. `values` are the signals whose ranges they get. `sources` is the period of the
/// sources, if they vary. Each share is an inner bound, and with what is left open, an outer one.
Attraction enclose_attraction(ReachProblem problem, std::vector<Equilibrium> equilibria,
                              const std::optional<Periodicity>& sources, const std::vector<pwa::Form>& values,
                              const EnclosureOptions& options, const Budget& budget);

}  // namespace setspice::analysis
