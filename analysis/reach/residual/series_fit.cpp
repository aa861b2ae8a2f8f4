#include "analysis/reach/residual/series_fit.hpp"

#include <numbers>

namespace setspice::analysis {
using namespace pwa;

namespace {

constexpr std::size_t nodes = 8;
using Coefficients = std::array<double, nodes>;

/// Of Chebyshev's polynomials.
Coefficients interpolate(const std::function<double(double)>& function) {
  static const Coefficients places = [] {
    Coefficients own{};
    for (std::size_t k = 0; k < nodes; ++k)
      own[k] = std::cos(std::numbers::pi * (static_cast<double>(k) + 0.5) / nodes);
    return own;
  }();
  Coefficients all{};
  for (std::size_t i = 0; i < nodes; ++i) {
    const double u = places[i];
    const double value = function(u) / nodes;
    all[0] += value;
    double before = 1;
    double own = u;
    for (std::size_t k = 1; k < nodes; ++k) {
      all[k] += 2 * value * own;
      before = std::exchange(own, 2 * u * own - before);
    }
  }
  return all;
}

}  // namespace

SeriesFit fit_series(const std::function<double(double)>& function, const StepPolynomial& x, Interval domain,
                     double negligible) {
  static const TimeMap to_series = to_powers({-1, 1});
  const Coefficients all = interpolate(function);
  SeriesFit fit;
  StepPolynomials powers{1};
  Chebyshev kept{};
  double least = infinity;
  for (std::size_t degree = 0; degree < time_terms && (degree == 0 || least > negligible); ++degree) {
    if (degree == 1) powers.push_back(1 / domain.radius() * (x - domain.centre()));
    if (degree > 1) powers.push_back(powers.back() * powers[1]);
    kept[degree] = all[degree];
    const auto series = mapped(to_series, kept);
    double lost = 0;
    for (std::size_t k = 2; k <= degree; ++k) lost += std::abs(series[k]) * powers[k].remainder;
    const double dropped = sum_norm(Row(all).subspan(degree + 1));
    if (degree == 0 || dropped + lost < least) {
      std::tie(least, fit.dropped) = std::pair(dropped + lost, dropped);
      fit.series.assign(series.begin(), series.begin() + static_cast<std::ptrdiff_t>(degree) + 1);
    }
    if (lost > dropped) break;
  }
  for (std::size_t k = 0; k < fit.series.size(); ++k) fit.value.add(fit.series[k], powers[k]);
  return fit;
}

}  // namespace setspice::analysis
