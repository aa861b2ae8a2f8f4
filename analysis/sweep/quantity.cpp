#include "analysis/sweep/quantity.hpp"

#include <numbers>

namespace setspice::analysis {

using namespace pwa;

double nearest_turn(double angle, double near) { return angle + 360 * std::round((near - angle) / 360); }

double Observable::of(std::span<const Complex> phasors, double near) const {
  constexpr double degrees = 180 / std::numbers::pi;
  if (phasors.empty() || kind == Kind::measure) return NAN;
  Complex y = numerator(phasors.data());
  if (denominator) y /= (*denominator)(phasors.data());
  if (kind == Kind::decibels) return 20 * std::log10(std::abs(y));
  if (kind == Kind::phase)
    return std::isfinite(near) ? nearest_turn(degrees * std::arg(y), near) : degrees * std::arg(y + Complex{});
  if (kind == Kind::margin) return degrees * std::arg(-y);
  return kind == Kind::magnitude ? std::abs(y) : kind == Kind::real ? y.real() : y.imag();
}

double SweptQuantity::operator()(Row observed) const {
  Vector values;
  for (const std::size_t i : arguments) values.push_back(observed[i]);
  return formula(values);
}

SweptQuantity SweptQuantity::operator-() const {
  return {Formula(Formula::Op::product, {Formula::number(-1), formula}), arguments};
}

}  // namespace setspice::analysis
