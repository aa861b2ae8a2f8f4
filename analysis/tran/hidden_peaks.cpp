#include "analysis/tran/hidden_peaks.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

#include "pwa/taylor/enclose.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// A peak counts if it stands out by this share of the law's size. A step that resolves the law stays far below it.
constexpr double prominence = 0.02;
/// Interval bounds on a law whose terms cancel never get tight, so the search is cut short.
constexpr int most_halvings = 60;

/// Halves each part of the way on which the law's interval bound is beyond `expected`.
std::optional<double> search(const Formula& law, Row from, Row to, const Interval& expected) {
  std::vector<Interval> box(from.size());
  Vector point(from.size());
  std::deque<Interval> parts{{0, 1}};
  for (int halving = 0; halving < most_halvings && !parts.empty(); parts.pop_front()) {
    const Interval part = parts.front();
    for (std::size_t j = 0; j < box.size(); ++j) {
      box[j] = Interval::between(std::lerp(from[j], to[j], part.low), std::lerp(from[j], to[j], part.high));
      point[j] = box[j].centre();
    }
    if (expected.contains(enclose(law, box))) continue;
    if (const double value = law(point); std::isfinite(value) && !expected.contains(value)) return part.centre();
    parts.insert(parts.end(), {{part.low, part.centre()}, {part.centre(), part.high}});
    ++halving;
  }
  return {};
}

/// With several arguments, the chord of a step lies a little off their path. A law that is 0 along the path is not so
/// there, and that is no peak.
double off_path_change(const Formula& law, Row point) {
  constexpr double distance = 2e-3;
  const double change = point.size() > 1 ? std::abs(law(scaled(1 - distance, point)) - law(point)) : 0;
  return std::isfinite(change) ? change : 0;
}

}  // namespace

std::optional<double> HiddenPeaks::between(Row from, Row to) {
  constexpr double least_size = 1e-12;
  for (std::size_t k = 0, first = 0; k < laws_->size(); first += (*laws_)[k++].arguments.size()) {
    const Law& law = (*laws_)[k];
    if (law.junction || law.scales) continue;  // these are monotone
    const Row start = from.subspan(first, law.arguments.size());
    const Row end = to.subspan(first, law.arguments.size());
    const Interval ends = Interval::between(law.formula(start), law.formula(end));
    if (!ends.is_finite()) continue;
    sizes_[k] = std::max(sizes_[k], ends.magnitude());
    const double allowed = prominence * sizes_[k] + least_size + off_path_change(law.formula, end);
    if (auto share = search(law.formula, start, end, ends.widened(allowed))) return share;
  }
  return {};
}

}  // namespace setspice::analysis
