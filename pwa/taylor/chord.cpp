#include "pwa/taylor/chord.hpp"

#include <deque>

#include "pwa/taylor/enclose.hpp"

namespace setspice::pwa {
namespace {

struct Sample {
  double a = 0;
  double v = 0;
  double b = 0;
};

Sample sample(const LoadedLaw& loaded, double a) {
  const double v = (*loaded.law)({&a, 1}) - loaded.tangent * a;
  return {a, v, loaded.feedback == 0 ? a : a - loaded.feedback * v};
}

/// An argument at which b lies just beyond `end`, on the side of the sign.
std::optional<Sample> beyond(const LoadedLaw& loaded, double end, double sign, double tolerance, double guess) {
  if (loaded.feedback == 0) return sample(loaded, end);
  const auto excess = [&](const Sample& s) { return sign * (s.b - end); };
  Sample outer = sample(loaded, guess);
  Sample inner = outer;
  double step = std::abs(excess(outer)) / 16 + tolerance;
  for (int tries = 0; excess(outer) < 0 || excess(inner) > 0; ++tries, step *= 4) {
    if (tries == 40) return {};
    if (excess(outer) < 0) {
      inner = std::exchange(outer, sample(loaded, outer.a + sign * step));
    } else {
      outer = std::exchange(inner, sample(loaded, inner.a - sign * step));
    }
  }
  for (int tries = 0; tries < 80 && excess(outer) > tolerance; ++tries) {
    const Sample middle = sample(loaded, (inner.a + outer.a) / 2);
    (excess(middle) >= 0 ? outer : inner) = middle;
  }
  return std::isfinite(outer.b) ? std::optional(outer) : std::nullopt;
}

}  // namespace

/// The gap v - gain b is monotonic wherever the slope of f keeps to one side of the chord's. The rest is bisected.
std::optional<Chord> chord_of(const LoadedLaw& loaded, const Interval& range, double guess) {
  constexpr std::size_t most_parts = 400;
  const double tolerance = 1e-3 * range.width();
  const auto low = beyond(loaded, range.low, -1, tolerance, guess);
  const auto high = beyond(loaded, range.high, 1, tolerance, guess);
  if (!low || !high || !(low->a < high->a) || !std::isfinite(high->v - low->v)) return {};
  Chord chord{(high->v - low->v) / (high->b - low->b), Interval::none(),
              (high->v - low->v) / (high->a - low->a) + loaded.tangent};
  const auto gap = [&](const Sample& s) { return s.v - chord.gain * s.b; };
  const double noise = 1e-9 * std::abs(high->v - low->v);
  Interval seen = Interval::between(gap(*low), gap(*high));
  std::deque<Interval> parts{{low->a, high->a}};
  for (std::size_t count = 0; !parts.empty(); parts.pop_front(), ++count) {
    const Interval part = parts.front();
    const Interval steepness = enclose(*loaded.slope, {&part, 1}) - Interval::around(loaded.tangent, 0);
    const bool is_regular = steepness.is_finite() && (loaded.feedback * steepness).high < 1;
    const Interval rise = (1 + chord.gain * loaded.feedback) * steepness - Interval::around(chord.gain, 0);
    if (is_regular && !rise.contains(0)) continue;
    const double middle = gap(sample(loaded, part.centre()));
    if (!std::isfinite(middle)) return {};
    seen.include(middle);
    const double reach = rise.magnitude() * part.radius();
    if (is_regular && (reach <= 0.02 * seen.width() + noise || count > most_parts)) {
      chord.offset.include(Interval::around(middle, reach));
    } else if (count > most_parts) {
      return {};
    } else {
      parts.insert(parts.end(), {{part.low, part.centre()}, {part.centre(), part.high}});
    }
  }
  chord.offset.include(seen);
  return chord;
}

}  // namespace setspice::pwa
