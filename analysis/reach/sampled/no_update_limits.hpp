#pragma once

#include "analysis/reach/sampled/exploration.hpp"

namespace setspice::analysis {

/// Where a piece's outputs may lie for it to set no record and to meet no region, with a little room to spare.
/// Most pieces stay within these limits at most steps.
struct NoUpdateLimits {
  static constexpr std::size_t most_outputs = 2 * pwa::lanes;
  using Limits = std::array<double, most_outputs>;

  /// Before the last sample, and at it.
  std::array<Limits, 2> floor{};
  std::array<Limits, 2> ceiling{};
  /// The limits hold for the steps from the first to just before the second.
  std::size_t from = 0;
  std::size_t until = never;
  bool suits = true;  ///< the piece that it was made for seems to be within it

  NoUpdateLimits() = default;
  /// For a piece at about this step, whose outputs have about these least values.
  NoUpdateLimits(const ExplorationQuery& question, const ExplorationResults& findings, std::size_t step, pwa::Row low);

 private:
  void keep_out(const pwa::Condition& condition, double depth, pwa::Row low);
  bool has_passed(std::size_t step, std::size_t boundary);
};

}  // namespace setspice::analysis
