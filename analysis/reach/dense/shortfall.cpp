#include "analysis/reach/dense/shortfall.hpp"

namespace setspice::analysis {

using namespace pwa;

Assessor::Assessor(const RobustProblem& problem, const Ground& ground, const Audit& audit, const Evidence& evidence,
                   double accuracy)
    : problem_(problem),
      ground_(ground),
      audit_(audit),
      evidence_(evidence),
      accuracy_(accuracy),
      floors_(problem.sampled.signals + problem.targets.size() + problem.claims.size() + problem.measures.size() + 2,
              {1, 1}) {}

bool Assessor::needs_pushing(const Parcel& parcel) const {
  return !problem_.sampled.inputs.c.empty() || parcel.dimension() > Ledger::corner_bits;
}

void Assessor::accept(const Shortfall& shortfall) {
  std::array<double, 2>& floors = floors_[shortfall.goal];
  floors[0] = std::max(floors[0], 1.2 * shortfall.gap);
  if (shortfall.is_essential) floors[1] = shortfall.goal + 1 == goals() ? infinity : 1.2 * shortfall.gap;
}

void Assessor::weigh(Shortfall& worst, const Shortfall& other) const {
  if (other.gap <= floors_[other.goal][other.is_essential ? 1 : 0] || (only_essentials_ && !other.is_essential)) return;
  if (std::pair(other.is_essential, other.gap) > std::pair(worst.is_essential, worst.gap)) worst = other;
}

/// Each side gets half of the accuracy, and less where the band is narrow.
void Assessor::weigh_signals(const Leaf& leaf, Shortfall& worst) const {
  const Ledger& ledger = leaf.ledgers[Audit::signal_sheet];
  const std::size_t width = problem_.sampled.banded;
  const bool is_sparse = needs_pushing(leaf.parcel);
  for (std::size_t i = 0; i < problem_.sampled.signals; ++i) {
    const double scale = evidence_.scale(i);
    for (std::size_t slot = 0; slot < ledger.slots(); ++slot) {
      const Interval& outer = ledger(slot, i).range;
      const Interval& inner = evidence_.slots[slot * width + i];
      if (!outer.is_finite()) continue;
      const bool is_last = slot + 1 == ledger.slots();
      const double share = is_last && !inner.is_empty() ? std::clamp(5 * inner.width() / scale, 0.2, 1.0) : 1;
      for (const double sign : {-1.0, 1.0}) {
        const Spot spot{Audit::signal_sheet, i, slot, sign};
        const auto gap_to = [&](const Interval& reached) {
          return (outer.reach(sign) - reached.reach(sign)) / (accuracy_ * scale / 2);
        };
        if (!evidence_.ranges[i].is_empty()) weigh(worst, {gap_to(evidence_.ranges[i]), i, spot, true});
        if (!inner.is_empty() && (is_last || !is_sparse)) weigh(worst, {gap_to(inner) / share, i, spot, is_last});
      }
    }
  }
}

Shortfall Assessor::shortfall(const Leaf& leaf) const {
  Shortfall worst;
  if (leaf.run.covered < infinity)
    weigh(worst, {Shortfall::uncovered * (2 - leaf.run.covered / ground_.stop()), goals() - 1, {}, true});
  if (worst.gap > 0) return worst;
  weigh_signals(leaf, worst);
  // An open question matters however near it is to an answer, until that is down to rounding error.
  double scale = 0;
  for (std::size_t i = 0; i < problem_.sampled.signals; ++i) scale = std::max(scale, evidence_.scale(i));
  const auto open = [&](double depth) {
    return depth < 0 || !std::isfinite(depth) ? 0 : 1e12 * (depth / scale + 1e-12) + 1;
  };
  std::size_t goal = problem_.sampled.signals;
  for (std::size_t r = 0; r <= problem_.targets.size(); ++r, ++goal) {
    const Audit::Meeting meeting = audit_.meeting(leaf, r);
    if (!evidence_.regions[r].is_proof) weigh(worst, {open(meeting.depth), goal, meeting.spot, true});
    if (meeting.may_from < infinity && !meeting.is_sure)
      weigh(worst, {std::sqrt(leaf.parcel.weight) / accuracy_, goal});
  }
  for (std::size_t c = 0; c < problem_.claims.size(); ++c, ++goal) {
    const auto [risk, spot] = audit_.risk(leaf, c);
    if (!evidence_.claims[c].is_proof) weigh(worst, {open(risk), goal, spot, true});
  }
  for (std::size_t m = 0; m < problem_.measures.size(); ++m, ++goal) {
    const Interval outer = audit_.measure(leaf, m);
    const Interval& inner = evidence_.measures[m];
    for (const double sign : {-1.0, 1.0}) {
      if (!outer.is_finite() || inner.is_empty()) continue;
      const double gap = (outer.reach(sign) - inner.reach(sign)) / (accuracy_ * inner.magnitude() + 1e-9 * scale);
      weigh(worst, {gap, goal, audit_.spot_of_measure(leaf, m, sign), true});
    }
  }
  return worst;
}

}  // namespace setspice::analysis
