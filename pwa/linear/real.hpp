#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

namespace setspice::pwa {

/// Quadruple precision: a milliohm beside a teraohm costs 15 digits, and 18 are left.
#ifdef __SIZEOF_FLOAT128__
__extension__ using Wide = __float128;
#else
using Wide = long double;
#endif

/// A number that knows when it is zero.
///
/// Beside its value it carries its first-order response to two fixed, pseudo-random relative changes of every double
/// that went into it. A sum that such a change of 1e-14 would cancel is zero as far as the deck can say, and becomes
/// exactly zero. A conductance that cancels itself takes its drift with it, so (1e3 + 1e-12) - 1e3 survives, while
/// 0.1 + 0.2 - 0.3 does not. Ranks, ties and continuity are thereby decided without any scale.
class Real {
 public:
  Real() = default;

  Real(double number) : value_(number) {
    constexpr std::uint64_t mantissa = (std::uint64_t{1} << 52U) - 1;  // powers of two are exact
    std::uint64_t hash = (std::bit_cast<std::uint64_t>(number) & mantissa) * 0x9E3779B97F4A7C15ULL;
    hash = (hash ^ (hash >> 29U)) * 0xBF58476D1CE4E5B9ULL;
    hash ^= hash >> 32U;
    drift_a_ = number * static_cast<std::int32_t>(hash) * 0x1p-31;
    drift_b_ = number * static_cast<std::int32_t>(hash >> 32U) * 0x1p-31;
  }

  Wide wide() const { return value_; }
  double value() const { return static_cast<double>(value_); }
  bool is_zero() const { return value_ == 0; }
  int sign() const { return static_cast<int>(value_ > 0) - static_cast<int>(value_ < 0); }

  Real operator-() const { return {-value_, -drift_a_, -drift_b_}; }

  friend Real operator+(const Real& x, const Real& y) {
    const Real sum{x.value_ + y.value_, x.drift_a_ + y.drift_a_, x.drift_b_ + y.drift_b_};
    const double noise = 1e-14 * (std::abs(sum.drift_a_) + std::abs(sum.drift_b_)) + 1e-29 * std::abs(x.value());
    return std::abs(sum.value()) <= noise ? Real{} : sum;
  }

  friend Real operator-(const Real& x, const Real& y) { return x + -y; }

  friend Real operator*(const Real& x, const Real& y) {
    const double u = x.value();
    const double v = y.value();
    return {x.value_ * y.value_, u * y.drift_a_ + v * x.drift_a_, u * y.drift_b_ + v * x.drift_b_};
  }

  friend Real operator/(const Real& x, const Real& y) {
    const Wide quotient = x.value_ / y.value_;
    const auto q = static_cast<double>(quotient);
    const double v = y.value();
    return {quotient, (x.drift_a_ - q * y.drift_a_) / v, (x.drift_b_ - q * y.drift_b_) / v};
  }

 private:
  Real(Wide value, double drift_a, double drift_b) : value_(value), drift_a_(drift_a), drift_b_(drift_b) {}

  Wide value_ = 0;
  double drift_a_ = 0;
  double drift_b_ = 0;
};

}  // namespace setspice::pwa
