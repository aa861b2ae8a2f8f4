#pragma once

#include "setspice/analysis/robust/coverage.hpp"

namespace setspice::analysis {

/// The claim's condition, at the samples within its window.
Region region_of(const Claim& claim, const SampledProblem& problem);

/// A claim is violated only if a trajectory of the circuit itself breaks it. It holds only if every trajectory of the
/// sampled model keeps it, none is ended by the limit too early to tell, and no replayed one breaks it.
/// `region` is where the coverage has watched its condition, or for an `eventually`, the opposite.
Ruling rule_on(const Claim& claim, std::size_t region, const Coverage& coverage, const RobustProblem& problem,
               const SampledSetting& setting, const Budget& budget);

}  // namespace setspice::analysis
