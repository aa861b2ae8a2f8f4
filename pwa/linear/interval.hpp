#pragma once

#include <algorithm>
#include <cmath>

namespace setspice::pwa {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The numbers from `low` to `high`. It is empty if low > high.
struct Interval {
  double low = 0;
  double high = 0;

  static constexpr Interval none() { return {HUGE_VAL, -HUGE_VAL}; }
  static constexpr Interval all() { return {-HUGE_VAL, HUGE_VAL}; }
  static Interval around(double centre, double radius) { return {centre - radius, centre + radius}; }
  static Interval between(double a, double b) { return {std::min(a, b), std::max(a, b)}; }

  bool is_empty() const { return low > high; }
  bool is_finite() const { return std::isfinite(low) && std::isfinite(high); }
  double centre() const { return (low + high) / 2; }
  double width() const { return high - low; }
  double radius() const { return width() / 2; }
  double magnitude() const { return std::max(-low, high); }
  /// The end on the side of the sign, times the sign: so the greater, the further out.
  double reach(double sign) const { return sign > 0 ? high : -low; }

  bool contains(double value) const { return low <= value && value <= high; }
  bool contains(const Interval& other) const { return low <= other.low && other.high <= high; }
  void include(double value) { include({value, value}); }
  void include(const Interval& other) { *this = {std::min(low, other.low), std::max(high, other.high)}; }
  void intersect(const Interval& other) { *this = {std::max(low, other.low), std::min(high, other.high)}; }
  Interval widened(double margin) const { return {low - margin, high + margin}; }
  /// With the rounding error of the operation that made it. An end that overflowed is finite on its inner side.
  Interval outward() const {
    constexpr double error = 1e-15;
    constexpr double largest = 1e300;
    return {std::isnan(low) ? -HUGE_VAL
            : low > largest ? largest
                            : low - error * std::abs(low),
            std::isnan(high)  ? HUGE_VAL
            : high < -largest ? -largest
                              : high + error * std::abs(high)};
  }
};

inline Interval operator+(const Interval& a, const Interval& b) { return {a.low + b.low, a.high + b.high}; }
inline Interval operator-(const Interval& a, const Interval& b) { return {a.low - b.high, a.high - b.low}; }

inline Interval operator*(double factor, const Interval& a) {
  return factor == 0 ? Interval{} : Interval::between(factor * a.low, factor * a.high);
}

inline Interval operator*(const Interval& a, const Interval& b) {
  Interval result = a.low * b;
  result.include(a.high * b);
  return result;
}

}  // namespace setspice::pwa
