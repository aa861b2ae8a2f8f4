#include "pwa/taylor/time_scales.hpp"

#include <algorithm>

namespace setspice::pwa {
namespace {

struct Modes {
  std::vector<std::complex<double>> values;
  Matrix vectors;
};

/// Those above `least`. One step of the power method makes the small entries of each vector accurate too.
Modes fastest_modes(const Matrix& a, const Eigensystem& all, double least) {
  Modes modes{{}, Matrix(0, a.rows())};
  for (std::size_t k = 0; k < all.values.size(); ++k) {
    if (std::abs(all.values[k]) <= least) continue;
    modes.values.push_back(all.values[k]);
    modes.vectors.append(scaled(1 / std::abs(all.values[k]), a * all.vectors.row(k)));
  }
  return modes;
}

}  // namespace

TimeScales::TimeScales(const Matrix& A, Row sizes, double rate) : slow(A) {
  while (fast.size() < A.rows() && WeightedNorm(slow, sizes, 1 / rate).norm > 1.5 && peel(sizes, rate)) continue;
}

/// Takes out the fastest three decades, within which the eigenvectors are accurate.
bool TimeScales::peel(Row sizes, double rate) {
  constexpr double worst_condition = 1e4;
  const std::size_t n = sizes.size();
  Matrix a = slow;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) a(i, j) *= sizes[j] / sizes[i];
  }
  const Eigensystem all = eigensystem(a);
  double least = rate;
  for (const std::complex<double> value : all.values) least = std::max(least, 1e-3 * std::abs(value));
  Modes right = fastest_modes(a, all, least);
  if (right.values.empty()) return false;
  const Matrix transposed = a.transposed();
  const Modes left = fastest_modes(transposed, eigensystem(transposed), least);
  if (left.values.size() != right.values.size()) return false;
  auto duals = solve(left.vectors * right.vectors.transposed(), left.vectors);
  if (!duals) return false;
  for (std::size_t k = 0; k < right.values.size(); ++k) {
    if (absolute_dot(duals->row(k), right.vectors.row(k)) > worst_condition) return false;
    for (std::size_t i = 0; i < n; ++i) {
      right.vectors(k, i) *= sizes[i];
      (*duals)(k, i) /= sizes[i];
    }
  }
  const auto copy = [](Row row) { return Vector(row.begin(), row.end()); };
  for (std::size_t k = 0; k < right.values.size(); ++k) {
    Fast& mode = fast.emplace_back(
        Fast{std::conj(right.values[k]), copy(right.vectors.row(k)), Vector(n), copy(duals->row(k)), Vector(n)});
    if (mode.rate.imag() == 0) continue;
    mode.v = copy(right.vectors.row(++k));
    mode.q = copy(duals->row(k));
  }
  const Matrix rest = Matrix::identity(n) + -1 * (right.vectors.transposed() * *duals);
  slow = rest * (slow * rest);
  projector = projector.rows() == 0 ? rest : rest * projector;
  return true;
}

WeightedNorm::WeightedNorm(const Matrix& A, Row sizes, double h) : weights(sizes.begin(), sizes.end()) {
  const auto inflow = [&](std::size_t i) { return h * absolute_dot(A.row(i), weights); };
  for (int pass = 0; pass < 2; ++pass) {
    for (std::size_t i = 0; i < weights.size(); ++i) {
      const double own = h * std::abs(A(i, i));
      weights[i] = std::max(weights[i], (inflow(i) - own * weights[i]) / (2 + own));
    }
  }
  for (std::size_t i = 0; i < weights.size(); ++i) norm = std::max(norm, inflow(i) / weights[i]);
}

}  // namespace setspice::pwa
