#pragma once

#include "analysis/reach/flowpipe/flowpipe.hpp"

namespace setspice::analysis {

/// Encloses every trajectory where inputs make the set too wide for one piece, which no splitting of the starts can
/// mend.
///
/// The run is divided into laps. Between them the states are gathered in a convex polytope, which is cut into tiles:
/// small ones where a nonlinearity meets its boundary, and large ones elsewhere. The jets that the observer sees have
/// the tiles' own unknowns. It must not remember what it is asked to absorb.
Flowpipe relay(const FlowProblem& problem, const Unknowns& unknowns, const std::function<std::vector<Launch>()>& launch,
               const Effort& effort, Observer& observer, const Budget& budget);

}  // namespace setspice::analysis
