#pragma once

// Polynomials of the time s, which runs from -1 to 1 over a step.

#include <array>
#include <optional>
#include <utility>

#include "pwa/linear/interval.hpp"
#include "pwa/linear/matrix.hpp"

namespace setspice::pwa {

inline constexpr std::size_t time_terms = 6;

/// The coefficients of Chebyshev's T_0 to T_5.
using Chebyshev = std::array<double, time_terms>;

inline void add_scaled(Chebyshev& sum, double factor, const Chebyshev& other) {
  const Chebyshev copy = other;
#pragma GCC unroll 6
  for (std::size_t k = 0; k < time_terms; ++k) sum[k] += factor * copy[k];
}

/// No value is greater in size.
inline double magnitude(const Chebyshev& p) {
  double sum = 0;
#pragma GCC unroll 6
  for (const double coefficient : p) sum += std::abs(coefficient);
  return sum;
}

double value_at(const Chebyshev& p, double s);
/// By s.
Chebyshev derivative(const Chebyshev& p);

/// A polynomial over a part of the step by Bernstein's control points, in whose hull it lies.
struct Bernstein {
  std::array<double, time_terms> points{};

  /// Over a part of its own range, which is counted from 0 to 1.
  Bernstein over(Interval shares) const;
  Interval hull() const;
};

/// A linear map of the coefficients: row k is the image of T_k.
using TimeMap = std::array<std::array<double, time_terms>, time_terms>;

inline std::array<double, time_terms> mapped(const TimeMap& map, const Chebyshev& p) {
  std::array<double, time_terms> result{};
#pragma GCC unroll 6
  for (std::size_t k = 0; k < time_terms; ++k) add_scaled(result, p[k], map[k]);
  return result;
}

/// To the control points over a part of the step.
TimeMap to_bernstein(Interval part);
/// To the coefficients of the powers of u, which runs from -1 to 1 over a part of the step.
TimeMap to_powers(Interval part);

/// The first s at which sign * (p - level) rises through 0. A crossing and a return within a sixteenth of the step may
/// be missed, so no bound rests on it.
std::optional<double> first_crossing(const Chebyshev& p, double level, double sign);

}  // namespace setspice::pwa
