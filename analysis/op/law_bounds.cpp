#include "analysis/op/law_bounds.hpp"

#include <algorithm>
#include <cmath>

namespace setspice::analysis {

using namespace pwa;

double point_within(const Interval& range, double share) {
  if (range.width() < 0.5 * std::max(1.0, range.magnitude())) return std::lerp(range.low, range.high, share);
  if (share == 0 || share == 1) return share == 0 ? range.low : range.high;
  return std::sinh(std::lerp(std::asinh(range.low), std::asinh(range.high), share));
}

LawBounds::LawBounds(const Law& law) : law_(&law) {
  for (std::size_t j = 0; j < law.arguments.size(); ++j) slopes_.push_back(law.formula.slope(j));
}

Interval LawBounds::values(Box box, Interval wanted) const {
  if (!law_->junction || size() > 1) return range_on(law_->formula, box, wanted).values;
  // Its current rises, so the ends bound it, even where the exponentials overflow.
  const double s = law_->junction->least_slope;
  const auto current_at = [&](double v) {
    const Interval at{v, v};
    const Interval current = range_on(law_->formula, {&at, 1}).values;
    return std::isfinite(current.magnitude()) ? (current - s * at).outward().widened(1e-15 * std::abs(s * v))
           : v > 0                            ? Interval{1e100, infinity}
                                              : Interval{-infinity, -1e100};
  };
  Interval result =
      (Interval{current_at(box[0].low).low, current_at(box[0].high).high} + (s * box[0]).outward()).outward();
  result.intersect(wanted);
  return result;
}

std::vector<Interval> LawBounds::slopes(Box box) const {
  std::vector<Interval> result(size(), Interval::all());
  if (!law_->junction && !range_on(law_->formula, box).is_continuous) return result;
  for (std::size_t j = 0; j < size(); ++j) {
    if (const Interval slope = range_on(slopes_[j], box).values; !slope.is_empty()) result[j] = slope;
  }
  if (law_->junction) result[0].intersect({law_->junction->least_slope, infinity});
  return result;
}

/// The mean value form, about the centre that is best for each end (Baumann, 1988). It is exact where f - s a is
/// monotone.
Interval LawBounds::offsets_by_mean_value(Box box, Row s) const {
  Interval natural = values(box, Interval::all());
  if (natural.is_empty()) return natural;
  for (std::size_t j = 0; j < size(); ++j) natural = (natural - (s[j] * box[j]).outward()).outward();
  const std::vector<Interval> derivatives = slopes(box);
  if (std::ranges::any_of(derivatives, [](const Interval& d) { return d.low == -infinity && d.high == infinity; }))
    return natural;
  std::vector<Interval> centre(size());
  const auto about_best_centre = [&](double side) {
    Interval change;
    for (std::size_t j = 0; j < size(); ++j) {
      const Interval d = (derivatives[j] - Interval{s[j], s[j]}).outward();
      const double rising = d.low >= 0 || d.high == infinity    ? 1
                            : d.high <= 0 || d.low == -infinity ? 0
                                                                : d.high / d.width();
      const double c = std::lerp(box[j].low, box[j].high, side > 0 ? rising : 1 - rising);
      centre[j] = {c, c};
      change = (change + (d * (box[j] - centre[j])).outward() - (s[j] * centre[j]).outward()).outward();
    }
    const Interval value = values(centre, Interval::all());
    return value.is_empty() ? Interval::all() : (value + change).outward();
  };
  constexpr double underflow = 1e-300;
  natural = natural.widened(underflow);
  natural.intersect(Interval{about_best_centre(-1).low, about_best_centre(1).high}.widened(underflow));
  return natural;
}

Interval LawBounds::offsets(Box box, Row s) const {
  constexpr int pieces = 4;
  if (size() > 1) return offsets_by_mean_value(box, s);
  Interval result = Interval::none();
  for (int k = 0; k < pieces; ++k) {
    const Interval piece =
        Interval::between(point_within(box[0], 1.0 * k / pieces), point_within(box[0], (k + 1.0) / pieces));
    if (const Interval own = offsets_by_mean_value({&piece, 1}, s); !own.is_empty()) result.include(own);
  }
  return result;
}

void LawBounds::narrow(std::span<Interval> box, Interval wanted) const {
  constexpr int trials = 10;
  for (Interval& side : box) {
    for (const bool from_below : {true, false}) {
      const Interval whole = side;
      const auto at = [&](double share) { return point_within(whole, from_below ? share : 1 - share); };
      double cut = 0;
      double slice = 0.125;
      for (int trial = 0; trial < trials && slice > 0.01 && cut < 1; ++trial) {
        const double next = std::min(1.0, cut + slice);
        side = Interval::between(at(cut), at(next));
        const bool is_out = values(box, wanted).is_empty();
        if (is_out) cut = next;
        slice *= is_out ? 2 : 0.25;
      }
      side = Interval::between(at(cut), at(1));
    }
  }
}

}  // namespace setspice::analysis
