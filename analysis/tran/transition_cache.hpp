#pragma once

#include <array>

#include "pwa/flow.hpp"

namespace setspice::analysis {

/// Advances along a flow, and keeps the matrices of the durations that recur, as they do under a clock.
class TransitionCache {
 public:
  /// The flow must outlive it.
  explicit TransitionCache(const pwa::Flow& flow) : flow_(&flow), next_(flow.generator().rows()) {}

  /// `end` is the time that is reached. Durations that differ by no more than its rounding are taken to be the same.
  void advance(double duration, double end, std::span<double> point);

 private:
  static constexpr std::size_t slots = 12;

  /// How often a duration has come, and once that pays, its transition.
  struct Transition {
    std::size_t uses = 0;
    pwa::Matrix transition;
  };

  const pwa::Flow* flow_;
  std::array<double, slots> durations_{};
  std::array<Transition, slots> transitions_;
  std::size_t oldest_ = 0;
  pwa::Vector next_;
};

}  // namespace setspice::analysis
