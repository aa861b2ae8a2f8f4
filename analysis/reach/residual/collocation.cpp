#include "analysis/reach/residual/collocation.hpp"

#include <tuple>

namespace setspice::analysis {
using namespace pwa;

/// Legendre's P_5 - P_4.
constexpr Chebyshev Collocation::defect_shape{-18.0 / 63, 30.0 / 63, -40.0 / 63, 35.0 / 63, -70.0 / 63, 1};

namespace {

constexpr std::size_t stages = time_terms - 1;

/// The slope k = dx/dt has one coefficient less than x, and k = P (f + A x(-1)) + length / 2 * P I A k, where I
/// integrates from -1, and P removes the last coefficient along the defect. In the eigenvectors S of P I, the stages
/// part.
struct Method {
  TimeMap to_stages{};    ///< S^-1 P
  TimeMap from_stages{};  ///< I S
  std::array<std::complex<double>, 3> eigenvalues;

  Method() {
    Matrix I(time_terms, stages);
    Matrix P(stages, time_terms);
    for (std::size_t k = 0; k < stages; ++k) {
      I(k + 1, k) = k == 0 ? 1 : 0.5 / static_cast<double>(k + 1);
      if (k > 1) I(k - 1, k) = -0.5 / static_cast<double>(k - 1);
      for (std::size_t i = 1; i < time_terms; ++i) I(0, k) += i % 2 == 1 ? I(i, k) : -I(i, k);
      P(k, k) = 1;
      P(k, stages) = -Collocation::defect_shape[k];
    }
    const Eigensystem system = eigensystem(P * I);
    Matrix vectors(0, stages);
    for (std::size_t k = 0; k < stages; ++k) {
      if (system.values[k].imag() != 0) continue;
      eigenvalues[0] = system.values[k];
      vectors.append(system.vectors.row(k));
    }
    for (std::size_t k = 0; k < stages; ++k) {
      if (system.values[k].imag() > 0) eigenvalues[(vectors.rows() + 1) / 2] = system.values[k];
      if (system.values[k].imag() != 0) vectors.append(system.vectors.row(k));
    }
    const Matrix in = *pwa::solve(vectors.transposed(), P);
    const Matrix out = I * vectors.transposed();
    for (std::size_t k = 0; k < stages; ++k) {
      for (std::size_t i = 0; i < time_terms; ++i)
        std::tie(to_stages[i][k], from_stages[k][i]) = std::pair(in(k, i), out(i, k));
    }
  }
};

const Method& method() {
  static const Method instance;
  return instance;
}

}  // namespace

Collocation::Collocation(const Matrix& A, double length) : length_(length) {
  const std::size_t n = A.rows();
  for (std::size_t block = 0; block < inverses_.size(); ++block) {
    const std::complex<double> factor = method().eigenvalues[block] * (length / 2);
    Matrix system = Matrix::identity(block == 0 ? n : 2 * n);
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j) {
        system(i, j) -= factor.real() * A(i, j);
        if (block == 0) continue;
        system(n + i, n + j) = system(i, j);
        system(i, n + j) = -factor.imag() * A(i, j);
        system(n + i, j) = factor.imag() * A(i, j);
      }
    }
    const Matrix identity = Matrix::identity(system.rows());
    inverses_[block] = pwa::solve(system, identity).value_or(identity).transposed();
  }
}

void Collocation::solve(std::span<StepPolynomial> x, std::size_t first, std::size_t last) const {
  const std::size_t n = x.size();
  const Method& own = method();
  Vector in(stages * n);
  Vector out(stages * n);
  for (std::size_t term = first; term < last; ++term) {
    for (std::size_t i = 0; i < n; ++i) {
      const auto values = mapped(own.to_stages, x[i].terms[term]);
      for (std::size_t k = 0; k < stages; ++k) in[k * n + i] = values[k];
    }
    for (std::size_t block = 0, at = 0; block < inverses_.size(); at += inverses_[block++].rows()) {
      const std::size_t size = inverses_[block].rows();
      combine_rows(std::span(out).subspan(at, size), Row(in).subspan(at, size), inverses_[block]);
    }
    for (std::size_t i = 0; i < n; ++i) {
      Chebyshev values{};
      for (std::size_t k = 0; k < stages; ++k) values[k] = out[k * n + i] * length_ / 2;
      x[i].terms[term] = mapped(own.from_stages, values);
    }
  }
}

}  // namespace setspice::analysis
