#pragma once

// Branch and prune on the smooth laws as written, for each choice of segments (Moore and Jones, 1977).

#include "analysis/op/search.hpp"

namespace setspice::analysis {

/// Each DC solution of a model with smooth laws. It is complete if every box was shown to hold none, or just one that
/// is proved to exist. A solution on a breakpoint comes once for each of its segments. The method is interval branch
/// and bound, with the test of Krawczyk (1969).
DcSearch search_boxes(const DcNetwork& network, const Budget& budget);

/// Whether it is proved that no DC solution folds, meets a breakpoint or leaves for infinity as the open tolerances
/// vary. Each solution is then the continuation of a nominal one.
bool solutions_persist(const DcNetwork& network, const Budget& budget);

}  // namespace setspice::analysis
