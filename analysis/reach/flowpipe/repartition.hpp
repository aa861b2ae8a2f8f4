#pragma once

#include "analysis/reach/flowpipe/flowpipe.hpp"

namespace setspice::analysis {

/// Encloses every trajectory where inputs make the set too wide for one piece, which no splitting of the starts can
/// mend.
///
/// The run is divided into time windows. Between them the states are gathered in a convex polytope, which is cut into
/// tiles: small ones where a nonlinearity meets its boundary, and large ones elsewhere. The Taylor models that the
/// observer sees have the tiles' own unknowns. It must not remember what it is asked to absorb.
Flowpipe repartition(const FlowProblem& problem, const Unknowns& unknowns,
                     const std::function<std::vector<InitialEnclosure>()>& initial_enclosure,
                     const AccuracySettings& effort, Observer& observer, const Budget& budget);

}  // namespace setspice::analysis
