#pragma once

#include "analysis/robust/reach_set.hpp"

namespace setspice::analysis {

/// The property's condition, at the samples within its window.
Region region_of(const Property& property, const ReachProblem& problem);

/// The outer side is the sampled model, and the inner side a search on the circuit itself.
/// `region` is where the reach set has watched its condition, or for an `eventually`, the opposite.
PropertyEvidence evidence_on(const Property& property, std::size_t region, const ReachSet& reach_set,
                             const RobustProblem& problem, const SampledSetting& setting, const Budget& budget);

}  // namespace setspice::analysis
