#include "analysis/reach/residual/slow_flow.hpp"

#include <algorithm>

namespace setspice::analysis {
using namespace pwa;

namespace {

/// Rates and couplings, times the length.
constexpr double greatest_rate = 1.5;
constexpr Interval worthwhile_coupling{1e-3, 4};

/// Taylor's series. It is 0 on the diagonal of the fast modes, which are coupled to no other.
ComplexMatrix exponential(const ComplexMatrix& a) {
  const std::size_t n = a.real.rows();
  ComplexMatrix sum{Matrix::identity(n), Matrix(n, n)};
  ComplexMatrix term = sum;
  for (double k = 1; k < 4 || max_norm(term.real.entries()) + max_norm(term.imag.entries()) > 1e-14; ++k) {
    term = term * a;
    term = {1 / k * term.real, 1 / k * term.imag};
    sum = {sum.real + term.real, sum.imag + term.imag};
  }
  return sum;
}

}  // namespace

SlowFlow::SlowFlow(const ErrorGains& gains, double length)
    : followed(gains.rate.size(), gains.rate.size()), unfollowed(gains.mean_coupling.absolute()) {
  const std::size_t n = gains.rate.size();
  const auto is_slow = [&](std::size_t i) { return std::abs(gains.rate[i]) * length <= greatest_rate; };
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = i + 1; j < n; ++j) {
      if (worthwhile_coupling.contains(unfollowed(i, j) * length) && is_slow(i) && is_slow(j))
        std::swap(followed(i, j), unfollowed(i, j));
    }
  }
  if (max_norm(followed.entries()) == 0) return;
  ComplexMatrix exponent{Matrix(n, n), Matrix(n, n)};
  const auto set = [](ComplexMatrix& matrix, std::size_t i, std::size_t j, std::complex<double> value) {
    std::tie(matrix.real(j, i), matrix.imag(j, i)) = std::pair(value.real(), value.imag());
  };
  for (std::size_t i = 0; i < n; ++i) {
    if (is_slow(i)) set(exponent, i, i, length * gains.rate[i]);
    for (std::size_t j = i + 1; j < n; ++j) {
      if (followed(i, j) > 0) set(exponent, i, j, length * gains.mean_coupling(i, j));
    }
  }
  transition = exponential(exponent);
  for (std::size_t i = 0; i < n; ++i) set(*transition, i, i, std::exp(length * gains.rate[i]));
}

}  // namespace setspice::analysis
