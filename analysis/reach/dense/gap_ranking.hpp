#pragma once

#include "analysis/reach/dense/bounds_check.hpp"
#include "analysis/reach/dense/inner_bounds.hpp"

namespace setspice::analysis {

/// The respect in which a leaf's bounds are furthest from what is asked.
struct BoundsGap {
  static constexpr double uncovered = 1e30;  ///< the least gap of a leaf that was not followed to the end

  double gap = 0;  ///< above 1, it matters
  std::size_t goal =
      0;  ///< a signal, a region, a property or a measure, in this order; then the cover of the whole run
  std::optional<BoundLocation> location;  ///< where a real trajectory might close it
  bool is_essential = false;              ///< a verdict or an overall bound depends on it
};

/// Weighs the outer bounds of leaves against the inner bounds. It only orders the work, so no bound rests on it.
class GapRanking {
 public:
  /// All must outlive it.
  GapRanking(const RobustProblem& problem, const PartitionedProblem& partitioned, const BoundsCheck& bounds_check,
             const InnerBounds& inner_bounds, double accuracy);

  std::size_t goals() const { return floors_.size(); }
  BoundsGap bounds_gap(const Leaf& leaf) const;
  /// From now on, gaps up to this one's are put up with.
  void accept(const BoundsGap& bounds_gap);
  void keep_to_essentials() { only_essentials_ = true; }
  /// Whether finding a worst case takes more than trying a corner.
  bool needs_pushing(const ParameterBox& parameter_box) const;

 private:
  void weigh(BoundsGap& worst, const BoundsGap& other) const;
  void weigh_signals(const Leaf& leaf, BoundsGap& worst) const;

  const RobustProblem& problem_;
  const PartitionedProblem& partitioned_;
  const BoundsCheck& bounds_check_;
  const InnerBounds& inner_bounds_;
  double accuracy_;
  std::vector<std::array<double, 2>> floors_;  ///< for each goal: of what is not essential, and of what is
  bool only_essentials_ = false;
};

}  // namespace setspice::analysis
