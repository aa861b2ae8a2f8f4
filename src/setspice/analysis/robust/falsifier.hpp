#pragma once

#include "setspice/analysis/sampled/problem.hpp"

namespace setspice::analysis {

struct Attempt {
  Scenario scenario;
  Visit visit;
};

/// Searches the circuit itself for the trajectory that gets deepest into a condition within a window, or with a sign
/// of -1, that stays furthest from it.
///
/// From the best seed it climbs, first by the sampled model's gradient, which also sets every input, and then by
/// moving one unknown of the start at a time.
Attempt falsify(const SampledSetting& setting, std::vector<Scenario> seeds, const pwa::Condition& condition,
                Window window, double sign, const Budget& budget);

}  // namespace setspice::analysis
