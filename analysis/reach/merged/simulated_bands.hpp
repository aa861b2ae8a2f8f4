#pragma once

#include "analysis/reach/merged/merge.hpp"

namespace setspice::analysis {

/// What trajectories of the sampled model really reach: random ones, and ones pushed towards each bound and region.
/// These are inner bounds.
struct SimulatedBands {
  Bands bands;
  pwa::Vector lowest;  ///< of each state
  pwa::Vector highest;
  std::vector<MergedReachSet::Seen> seen;
  std::vector<Scenario> extremes;
};

SimulatedBands simulate_inside(const SampledSetting& setting, const ExplorationQuery& question, const Budget& budget);

/// How much wider than the inner bounds the enclosure is, as a share of them, for the worst signal: over all its
/// samples, and over the last tenth. Infinite if it does not reach the end.
double slack_of(const Enclosure& enclosure, const SimulatedBands& inner, std::size_t first);

}  // namespace setspice::analysis
