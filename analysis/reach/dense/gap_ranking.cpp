#include "analysis/reach/dense/gap_ranking.hpp"

namespace setspice::analysis {

using namespace pwa;

namespace {

/// Once a gap is put up with, so are those up to this many times as wide: they would cost as much, and gain as little.
constexpr double acceptance_margin = 1.2;
/// The last sample is judged by its own width, down to this share of the signal's range.
constexpr double least_final_share = 0.2;

}  // namespace

GapRanking::GapRanking(const RobustProblem& problem, const PartitionedProblem& partitioned,
                       const BoundsCheck& bounds_check, const InnerBounds& inner_bounds, double accuracy)
    : problem_(problem),
      partitioned_(partitioned),
      bounds_check_(bounds_check),
      inner_bounds_(inner_bounds),
      accuracy_(accuracy),
      floors_(
          problem.sampled.signals + problem.targets.size() + problem.properties.size() + problem.measures.size() + 2,
          {1, 1}) {}

bool GapRanking::needs_pushing(const ParameterBox& parameter_box) const {
  return !problem_.sampled.inputs.c.empty() || parameter_box.dimension() > BoundsTable::corner_bits;
}

void GapRanking::accept(const BoundsGap& bounds_gap) {
  std::array<double, 2>& floors = floors_[bounds_gap.goal];
  floors[0] = std::max(floors[0], acceptance_margin * bounds_gap.gap);
  if (bounds_gap.is_essential)
    floors[1] = bounds_gap.goal + 1 == goals() ? infinity : acceptance_margin * bounds_gap.gap;
}

void GapRanking::weigh(BoundsGap& worst, const BoundsGap& other) const {
  if (other.gap <= floors_[other.goal][other.is_essential ? 1 : 0] || (only_essentials_ && !other.is_essential)) return;
  if (std::pair(other.is_essential, other.gap) > std::pair(worst.is_essential, worst.gap)) worst = other;
}

/// Each side gets half of the accuracy, and less where the band is narrow.
void GapRanking::weigh_signals(const Leaf& leaf, BoundsGap& worst) const {
  const BoundsTable& bounds_table = leaf.bounds_tables[BoundsCheck::signal_bounds_grid];
  const std::size_t width = problem_.sampled.banded;
  const bool is_sparse = needs_pushing(leaf.parameter_box);
  for (std::size_t i = 0; i < problem_.sampled.signals; ++i) {
    const double scale = inner_bounds_.scale(i);
    for (std::size_t slot = 0; slot < bounds_table.slots(); ++slot) {
      const Interval& outer = bounds_table(slot, i).range;
      const Interval& inner = inner_bounds_.slots[slot * width + i];
      if (!outer.is_finite()) continue;
      const bool is_last = slot + 1 == bounds_table.slots();
      const double share =
          is_last && !inner.is_empty() ? std::clamp(5 * inner.width() / scale, least_final_share, 1.0) : 1;
      for (const double sign : {-1.0, 1.0}) {
        const BoundLocation location{BoundsCheck::signal_bounds_grid, i, slot, sign};
        const auto gap_to = [&](const Interval& reached) {
          return (outer.reach(sign) - reached.reach(sign)) / (accuracy_ * scale / 2);
        };
        if (!inner_bounds_.ranges[i].is_empty()) weigh(worst, {gap_to(inner_bounds_.ranges[i]), i, location, true});
        if (!inner.is_empty() && (is_last || !is_sparse)) weigh(worst, {gap_to(inner) / share, i, location, is_last});
      }
    }
  }
}

BoundsGap GapRanking::bounds_gap(const Leaf& leaf) const {
  BoundsGap worst;
  if (leaf.run.covered < infinity)
    weigh(worst, {BoundsGap::uncovered * (2 - leaf.run.covered / partitioned_.stop()), goals() - 1, {}, true});
  if (worst.gap > 0) return worst;
  weigh_signals(leaf, worst);
  // An open question matters however near it is to an answer, until that is down to rounding error.
  double scale = 0;
  for (std::size_t i = 0; i < problem_.sampled.signals; ++i) scale = std::max(scale, inner_bounds_.scale(i));
  const auto open = [&](double depth) {
    return depth < 0 || !std::isfinite(depth) ? 0 : 1e12 * (depth / scale + 1e-12) + 1;
  };
  std::size_t goal = problem_.sampled.signals;
  for (std::size_t r = 0; r <= problem_.targets.size(); ++r, ++goal) {
    const BoundsCheck::Meeting meeting = bounds_check_.meeting(leaf, r);
    if (!inner_bounds_.regions[r].is_proof) weigh(worst, {open(meeting.depth), goal, meeting.location, true});
    if (meeting.may_from < infinity && !meeting.is_sure)
      weigh(worst, {std::sqrt(leaf.parameter_box.weight) / accuracy_, goal});
  }
  for (std::size_t c = 0; c < problem_.properties.size(); ++c, ++goal) {
    const auto [risk, location] = bounds_check_.risk(leaf, c);
    if (!inner_bounds_.properties[c].is_proof) weigh(worst, {open(risk), goal, location, true});
  }
  for (std::size_t m = 0; m < problem_.measures.size(); ++m, ++goal) {
    const Interval outer = bounds_check_.measure(leaf, m);
    const Interval& inner = inner_bounds_.measures[m];
    for (const double sign : {-1.0, 1.0}) {
      if (!outer.is_finite() || inner.is_empty()) continue;
      const double gap = (outer.reach(sign) - inner.reach(sign)) / (accuracy_ * inner.magnitude() + 1e-9 * scale);
      weigh(worst, {gap, goal, bounds_check_.location_of_measure(leaf, m, sign), true});
    }
  }
  return worst;
}

}  // namespace setspice::analysis
