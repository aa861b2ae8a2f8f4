#include "pwa/polynomial/chebyshev.hpp"

namespace setspice::pwa {
namespace {

constexpr std::size_t degree = time_terms - 1;

/// The control points of T_0 to T_5 over the whole step.
constexpr TimeMap whole_step{{{1, 1, 1, 1, 1, 1},
                              {-1, -0.6, -0.2, 0.2, 0.6, 1},
                              {1, -0.6, -1.4, -1.4, -0.6, 1},
                              {-1, 2.6, 2.2, -2.2, -2.6, 1},
                              {1, -5.4, 4.2, 4.2, -5.4, 1},
                              {-1, 9, -21, 21, -9, 1}}};

}  // namespace

double value_at(const Chebyshev& p, double s) {
  double next = 0;
  double after = 0;
  for (std::size_t k = degree; k > 0; --k) after = std::exchange(next, p[k] + 2 * s * next - after);
  return p[0] + s * next - after;
}

Chebyshev derivative(const Chebyshev& p) {
  return {p[1] + 3 * p[3] + 5 * p[5], 4 * p[2] + 8 * p[4], 6 * p[3] + 10 * p[5], 8 * p[4], 10 * p[5], 0};
}

/// De Casteljau's algorithm cuts off the end, and then the start.
Bernstein Bernstein::over(Interval shares) const {
  auto b = points;
  for (std::size_t round = 1; round <= degree && shares.high < 1; ++round) {
    for (std::size_t k = degree; k >= round; --k) b[k] = b[k - 1] + shares.high * (b[k] - b[k - 1]);
  }
  const double start = shares.high > 0 ? shares.low / shares.high : 0;
  for (std::size_t round = 1; round <= degree && start > 0; ++round) {
    for (std::size_t k = 0; k + round <= degree; ++k) b[k] += start * (b[k + 1] - b[k]);
  }
  return {b};
}

Interval Bernstein::hull() const {
  Interval result = Interval::none();
  for (const double point : points) result.include(point);
  return std::isnan(points[0] + points[degree]) ? Interval::all() : result;
}

TimeMap to_bernstein(Interval part) {
  TimeMap map = whole_step;
  for (std::size_t k = 1; k < time_terms; ++k)
    map[k] = Bernstein{whole_step[k]}.over({(part.low + 1) / 2, (part.high + 1) / 2}).points;
  return map;
}

/// T_k = 2 s T_(k-1) - T_(k-2), with s = centre + radius u.
TimeMap to_powers(Interval part) {
  TimeMap map{{{1}, {part.centre(), part.radius()}}};
  for (std::size_t k = 2; k < time_terms; ++k) {
    for (std::size_t i = 0; i <= k; ++i)
      map[k][i] =
          2 * part.centre() * map[k - 1][i] + (i > 0 ? 2 * part.radius() * map[k - 1][i - 1] : 0) - map[k - 2][i];
  }
  return map;
}

std::optional<double> first_crossing(const Chebyshev& p, double level, double sign) {
  constexpr int looks = 16;
  constexpr int halvings = 12;
  if (std::abs(p[0] - level) > magnitude(p) - std::abs(p[0])) return {};
  const auto excess = [&](double s) { return sign * (value_at(p, s) - level); };
  double before = excess(-1);
  for (int look = 1; look <= looks; ++look) {
    Interval bracket{-1 + 2.0 * (look - 1) / looks, -1 + 2.0 * look / looks};
    const double after = excess(bracket.high);
    if (std::exchange(before, after) >= 0 || after < 0) continue;
    for (int i = 0; i < halvings; ++i) (excess(bracket.centre()) < 0 ? bracket.low : bracket.high) = bracket.centre();
    const Chebyshev slope = derivative(p);
    double s = bracket.centre();
    for (int i = 0; i < 2; ++i) s = std::clamp(s - sign * excess(s) / value_at(slope, s), bracket.low, bracket.high);
    return std::isfinite(s) ? s : bracket.high;
  }
  return {};
}

}  // namespace setspice::pwa
