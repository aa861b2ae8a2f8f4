#include <algorithm>
#include <array>

#include "pwa/linear/matrix.hpp"
#include "pwa/linear/pack.hpp"

namespace setspice::pwa {
namespace {

SETSPICE_KERNEL void add_scaled_kernel(double* sum, double factor, const double* row, std::size_t count) {
  std::size_t j = 0;
  for (; j + lanes <= count; j += lanes) packs_at(sum + j)->pack += factor * packs_at(row + j)->pack;
  for (; j < count; ++j) sum[j] += factor * row[j];
}

/// In two chains, so that one addition need not wait for the last.
SETSPICE_KERNEL double sum_norm_kernel(const double* row, std::size_t count) {
  Pack even{};
  Pack odd{};
  std::size_t j = 0;
  for (; j + 2 * lanes <= count; j += 2 * lanes) {
    add_sizes(even, Pack(packs_at(row + j)[0].pack));
    add_sizes(odd, Pack(packs_at(row + j)[1].pack));
  }
  double rest = 0;
  for (; j < count; ++j) rest += std::abs(row[j]);
  return total(even + odd) + rest;
}

SETSPICE_KERNEL double distance_kernel(const double* a, double factor, const double* b, std::size_t count) {
  Pack sum{};
  std::size_t j = 0;
  for (; j + lanes <= count; j += lanes) add_sizes(sum, packs_at(a + j)->pack - factor * packs_at(b + j)->pack);
  double rest = 0;
  for (; j < count; ++j) rest += std::abs(a[j] - factor * b[j]);
  return total(sum) + rest;
}

/// Four packs at a time stay in registers while the rows go by.
SETSPICE_KERNEL void combine_kernel(double* sum, const double* factors, const double* rows, std::size_t count,
                                    std::size_t width) {
  constexpr std::size_t together = 4;
  std::size_t j = 0;
  for (; j + together * lanes <= width; j += together * lanes) {
    std::array<Stored, together> own{};
    for (std::size_t i = 0; i < count; ++i) {
#pragma GCC unroll 4
      for (std::size_t p = 0; p < together; ++p) own[p].pack += factors[i] * packs_at(rows + i * width + j)[p].pack;
    }
    std::ranges::copy(own, packs_at(sum + j));
  }
  for (; j + lanes <= width; j += lanes) {
    Pack own{};
    for (std::size_t i = 0; i < count; ++i) own += factors[i] * packs_at(rows + i * width + j)->pack;
    packs_at(sum + j)->pack = own;
  }
  for (; j < width; ++j) {
    double own = 0;
    for (std::size_t i = 0; i < count; ++i) own += factors[i] * rows[i * width + j];
    sum[j] = own;
  }
}

}  // namespace

void combine_rows(std::span<double> sum, Row factors, const Matrix& rows) {
  combine_kernel(sum.data(), factors.data(), rows.entries().data(), factors.size(), rows.columns());
}

void add_scaled(std::span<double> sum, double factor, Row row) {
  add_scaled_kernel(sum.data(), factor, row.data(), row.size());
}

/// Gauss and Jordan's elimination. It only adds but for the pivots, which are all positive just if the radius is
/// below 1.
std::optional<Matrix> solve_nonnegative(Matrix loop, Matrix open) {
  constexpr double least_pivot = 1e-6;
  for (std::size_t k = 0; k < loop.rows(); ++k) {
    const double pivot = 1 - std::exchange(loop(k, k), 0);
    if (!(pivot > least_pivot)) return {};
    for (Matrix* matrix : {&loop, &open}) {
      for (double& entry : matrix->row(k)) entry /= pivot;
    }
    for (std::size_t i = 0; i < loop.rows(); ++i) {
      const double factor = std::exchange(loop(i, k), 0);
      if (factor == 0) continue;
      add_scaled(loop.row(i), factor, loop.row(k));
      add_scaled(open.row(i), factor, open.row(k));
    }
  }
  return open;
}

double sum_norm(Row row) { return sum_norm_kernel(row.data(), row.size()); }

double sum_distance(Row a, double factor, Row b) { return distance_kernel(a.data(), factor, b.data(), a.size()); }

}  // namespace setspice::pwa
