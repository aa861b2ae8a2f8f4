#pragma once

#include "analysis/robust/coverage.hpp"

namespace setspice::analysis {

/// The claim's condition, at the samples within its window.
Region region_of(const Claim& claim, const SampledProblem& problem);

/// The outer side is the sampled model, and the inner side a search on the circuit itself.
/// `region` is where the coverage has watched its condition, or for an `eventually`, the opposite.
ClaimEvidence evidence_on(const Claim& claim, std::size_t region, const Coverage& coverage,
                          const RobustProblem& problem, const SampledSetting& setting, const Budget& budget);

}  // namespace setspice::analysis
