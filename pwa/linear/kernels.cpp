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

}  // namespace

void add_scaled(std::span<double> sum, double factor, Row row) {
  add_scaled_kernel(sum.data(), factor, row.data(), row.size());
}

double sum_norm(Row row) { return sum_norm_kernel(row.data(), row.size()); }

double sum_distance(Row a, double factor, Row b) { return distance_kernel(a.data(), factor, b.data(), a.size()); }

}  // namespace setspice::pwa
