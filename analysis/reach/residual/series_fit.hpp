#pragma once

#include <functional>

#include "pwa/polynomial/step_polynomial.hpp"

namespace setspice::analysis {

/// A function of a polynomial x, as a power series in u = (x - centre) / radius over a domain.
struct SeriesFit {
  pwa::Vector series;
  double dropped = 0;         ///< an estimate of how far the series is from the function
  pwa::StepPolynomial value;  ///< of the series, with what the products lose as its remainder
};

/// Interpolates a function of u at Chebyshev's nodes. Each degree fits better, but loses more in the products, so the
/// one with the least of both is taken, or the first that errs by less than `negligible`.
SeriesFit fit_series(const std::function<double(double)>& function, const pwa::StepPolynomial& x, pwa::Interval domain,
                     double negligible);

}  // namespace setspice::analysis
