#pragma once

#include "analysis/worst_case/problem.hpp"

namespace setspice::analysis {

/// When to stop. Work is in about nanoseconds.
struct Effort {
  /// The bound is to be within half of this share of the spread of the samples. With 0, only its sign is wanted.
  double accuracy = 0;
  bool decides = false;  ///< whether the maximum is below 0 comes first
  double work_to_decide = 0;
  double work_to_refine = 0;
  std::size_t least_cells = 1;  ///< whatever they cost
};

struct GoalMaximum {
  double bound = pwa::infinity;
  Sample best;
  pwa::Interval seen = pwa::Interval::none();  ///< the values of all samples
  std::size_t cells = 0;
  /// A point around which no box is small enough for a bound. The equations are singular there, or nearly so.
  std::optional<pwa::Vector> singular;
  bool is_out_of_work = false;
  /// In a response: for each box that was not cut, its frequencies and the range of the goal's last observable.
  std::vector<std::pair<pwa::Interval, pwa::Interval>> leaves;
};

/// For a goal whose value belongs to a whole sweep: that at these coordinates. It may move the swept one.
using SweepSampler = std::function<std::optional<Sample>(pwa::Row)>;

/// Bounds a goal by best-first branch and bound on the coordinates (Moore, 1966; Skelboe, 1974).
///
/// With `follows_samples`, each box is bounded only at the swept value that the sampler gives for its centre. That
/// bounds the greatest of the least values along the sweep.
GoalMaximum maximise(const WorstCaseContext& context, const Goal& goal, const Effort& effort,
                     const SweepSampler& sampler = {}, bool follows_samples = false);

/// The coordinate to cut, by its score, or else by its share of the whole. Nothing if all are too narrow.
std::optional<std::size_t> axis_to_cut(const pwa::Box& box, const pwa::Box& whole, pwa::Row scores, bool has_failed);

}  // namespace setspice::analysis
