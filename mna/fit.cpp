#include "mna/fit.hpp"

#include <algorithm>
#include <cmath>

namespace setspice::mna {
namespace {

class Chords {
 public:
  Chords(const pwa::Formula& law, double relative) : law_(law), relative_(relative) {}

  double operator()(double x) const { return law_({&x, 1}); }

  /// The largest gap between the chord and the law that the relative tolerance does not cover.
  /// The samples are spaced by the golden ratio, so that no periodic law hides between them.
  double gap(double from, double to, int samples) const {
    const double left = (*this)(from);
    const double right = (*this)(to);
    double worst = 0;
    for (int k = 0; k < samples; ++k) {
      const double t = std::fmod(0.5 + k * 0.6180339887498949, 1.0);
      const double y = (*this)(from + t * (to - from));
      const double miss = std::abs(left + t * (right - left) - y);
      if (!std::isfinite(miss)) return netlist::forever;
      if (miss > relative_ * std::abs(y)) worst = std::max(worst, miss);
    }
    return worst;
  }

  /// Each chord is as long as the tolerance lets it be.
  std::vector<double> knots(Interval range, double tolerance, std::size_t most) const {
    const double least = 1e-9 * (range.high - range.low);
    std::vector<double> result{range.low};
    while (result.back() < range.high && result.size() <= most) {
      const double from = result.back();
      double good = least;
      double bad = netlist::forever;
      while (from + good < range.high && bad - good > 0.01 * good) {
        const double length = bad == netlist::forever ? 2 * good : (good + bad) / 2;
        (gap(from, std::min(from + length, range.high), 24) <= tolerance ? good : bad) = length;
      }
      result.push_back(std::min(from + good, range.high));
    }
    return result;
  }

  /// The least and greatest finite value.
  Interval values(Interval range) const {
    constexpr int samples = 256;
    Interval result{netlist::forever, -netlist::forever};
    for (int k = 0; k <= samples; ++k) {
      const double y = (*this)(range.low + (range.high - range.low) * k / samples);
      if (std::isfinite(y)) result = {std::min(result.low, y), std::max(result.high, y)};
    }
    return result;
  }

  /// As much of the range as is in the law's domain at both ends.
  Interval within_domain(Interval range) const {
    constexpr int samples = 1000;
    const auto edge = [&](double outside, double towards) {
      for (int k = 0; k <= samples; ++k) {
        double inside = outside + (towards - outside) * k / samples;
        if (!std::isfinite((*this)(inside))) continue;
        for (int halving = 0; k > 0 && halving < 40; ++halving) {
          const double middle = (inside + outside) / 2;
          (std::isfinite((*this)(middle)) ? inside : outside) = middle;
        }
        return inside;
      }
      throw netlist::Error({}, "the law has no finite value where the circuit needs it");
    };
    return {edge(range.low, range.high), edge(range.high, range.low)};
  }

 private:
  const pwa::Formula& law_;
  double relative_;
};

Interval widened(Interval range, double share) {
  const double size = std::max(std::abs(range.low), std::abs(range.high));
  const double margin = share * std::max(range.high - range.low, size > 0 ? 0.1 * size : 1);
  return {range.low - margin, range.high + margin};
}

}  // namespace

Fit fit_law(const pwa::Formula& law, const FitRequest& request, const std::optional<netlist::Junction>& junction) {
  constexpr std::size_t most_segments = 200;
  Fit fit{.is_junction = junction.has_value()};
  if (request.is_dry) {
    fit.vertices = {{-1, -1}, {0, 0}, {1, 2}};
    return fit;
  }
  fit.relative_error = request.coarse ? (junction ? 5 : 0.01) : (junction ? 0.05 : 0.005);
  const Chords chords(law, 0.9 * fit.relative_error);  // what is between the samples may be a little worse
  double tolerance = 0;
  if (junction) {  // from where it blocks to a hundred times the current that it was seen to carry, and at most 1 kA
    const double top = junction->thermal * std::log(1e3 / junction->saturation);
    const Interval seen{std::max(request.typical.low, -junction->breakdown - top), std::min(request.typical.high, top)};
    const double margin = 4.6 * junction->thermal;
    fit.range = {std::max(widened(request.cover, 0.5).low, -junction->breakdown - top),
                 std::max(seen.high, 0.0) + margin};
    fit.range.low = std::min(std::max(fit.range.low, std::min(seen.low, -junction->breakdown) - margin), -margin);
    const double peak = std::max({std::abs(chords(seen.low)), std::abs(chords(seen.high)), junction->saturation});
    tolerance = (request.coarse ? 1e-12 : 1e-4) * peak;
  } else {
    fit.range = chords.within_domain(widened(request.cover, 0.1));
    const Interval values = chords.values(chords.within_domain(widened(request.typical, 0.01)));
    tolerance =
        (request.coarse ? 1e-6 : 2e-4) * std::max(values.high - values.low, 1e-12 * std::abs(values.high)) + 1e-300;
  }
  std::vector<double> knots;
  for (; (knots = chords.knots(fit.range, tolerance, most_segments)).back() < fit.range.high; tolerance *= 4) {
    if (!std::isfinite(tolerance)) throw netlist::Error({}, "the law has a pole or a gap where the circuit needs it");
  }
  for (const double anchor : request.anchors) {
    const auto next = std::ranges::upper_bound(knots, anchor);
    if (next == knots.begin() || next == knots.end()) continue;
    // A short chord through the point has nearly the law's value and slope there, and no breakpoint.
    const double half = 0.2 * std::min(anchor - *(next - 1), *next - anchor);
    if (half > 1e-9 * (fit.range.high - fit.range.low)) knots.insert(next, {anchor - half, anchor + half});
  }
  for (std::size_t i = 0; i < knots.size(); ++i) {
    if (!std::isfinite(chords(knots[i])))
      throw netlist::Error({}, "the law has a pole or a gap where the circuit needs it");
    fit.vertices.push_back({knots[i], chords(knots[i])});
    if (i > 0) fit.error = std::max(fit.error, Chords(law, fit.relative_error).gap(knots[i - 1], knots[i], 200));
  }
  return fit;
}

}  // namespace setspice::mna
