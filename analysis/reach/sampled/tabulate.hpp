#pragma once

#include "analysis/reach/sampled/sampled_system.hpp"
#include "pwa/hybrid/tabulation.hpp"

namespace setspice::analysis {

/// All cells that are not empty. The system has no drives. Its outputs from `first_assumption` on are <= 0 in each
/// cell, and those before are listed. Each segment that a circuit remembers becomes a further state, which holds its
/// number. Throws a Refusal if the cells are too many.
pwa::Tabulation tabulate(const SampledSystem& system, std::size_t first_assumption, const Budget& budget);

}  // namespace setspice::analysis
