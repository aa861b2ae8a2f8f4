#pragma once

#include "analysis/reach/sampled/setting.hpp"

namespace setspice::analysis {

struct FalsifierResult {
  Scenario scenario;
  ClosestApproach visit;
};

/// Searches the circuit itself for the trajectory that gets deepest into a condition within a window, or with a sign
/// of -1, that stays furthest from it.
///
/// It gives the falsifier replays of the circuit, and gradients of the sampled model.
FalsifierResult search_circuit(const SampledSetting& setting, std::vector<Scenario> seeds,
                               const pwa::Condition& condition, Window window, double sign, const Budget& budget);

}  // namespace setspice::analysis
