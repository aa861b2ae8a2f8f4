#pragma once

#include <vector>

#include "analysis/problem/scenario.hpp"
#include "analysis/reach/sampled/sampled_system.hpp"

namespace setspice::analysis {

/// One trajectory of the sampled model, point by point.
class SampledSimulator {
 public:
  explicit SampledSimulator(const SampledSystem& system) : system_(&system) {}

  /// Returns the outputs at each sample up to `last`.
  const pwa::Matrix& run(const std::vector<Start>& starts, const Scenario& scenario, std::size_t last);

  /// Of the last run: the least and the greatest value of each state.
  const pwa::Vector& lowest() const { return lowest_; }
  const pwa::Vector& highest() const { return highest_; }

  /// The unknowns that would make sign * output greatest at `step` if the modes of the last run stayed the same.
  Scenario pushed(const std::vector<Start>& starts, Scenario scenario, std::size_t output, double sign,
                  std::size_t step);

 private:
  const SampledMode& locate(const SampledMode& from, const Substep& substep);
  void apply(const pwa::AffineMap& map, pwa::Row w);

  const SampledSystem* system_;
  pwa::Vector x_;
  pwa::Vector lowest_;
  pwa::Vector highest_;
  pwa::Matrix outputs_;
  std::vector<const SampledMode*> modes_;
  std::vector<const SampledMode*> tried_;
  pwa::AffineMap scratch_;
};

}  // namespace setspice::analysis
