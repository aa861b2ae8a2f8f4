#include "setspice/pwa/sets/affine_map.hpp"

#include <algorithm>
#include <cstring>

// The kernels are compiled for plain x86-64 and for AVX2, and the loader picks. Neither fuses, so results are the same.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define SETSPICE_KERNEL [[gnu::target_clones("default", "avx2")]]
#else
#define SETSPICE_KERNEL
#endif

namespace setspice::pwa {
namespace {

constexpr std::size_t lanes = AffineMap::lanes;
using Pack [[gnu::vector_size(lanes * sizeof(double))]] = double;

/// A pack at any address.
struct [[gnu::packed, gnu::may_alias]] Stored {
  Pack pack;
};

/// sum += columns * factors
[[gnu::always_inline]] inline void accumulate(Pack& sum, const Stored* columns, const double* factors,
                                              std::size_t count) {
#pragma GCC unroll 4
  for (std::size_t j = 0; j < count; ++j) sum += columns[j].pack * factors[j];
}

[[gnu::always_inline]] inline void range_of(std::size_t n, Row blocks, AffineMap::Points<const double> points, Row w,
                                            double* low, double* high) {
  const std::size_t width = lanes * (n + w.size());
  for (const double* block = blocks.data(); block != blocks.data() + blocks.size(); block += width) {
    const auto* columns = reinterpret_cast<const Stored*>(block);
    Pack offset = columns[n].pack;
    accumulate(offset, columns + n + 1, w.data() + 1, w.size() - 1);
    Pack least = offset;
    accumulate(least, columns, points.data, n);
    Pack most = least;
    for (std::size_t v = 1; v < points.count; ++v) {
      Pack value = offset;
      accumulate(value, columns, points.data + v * points.stride, n);
      least = value < least ? value : least;
      most = value > most ? value : most;
    }
    std::memcpy(low, &least, sizeof least);
    std::memcpy(high, &most, sizeof most);
    low += lanes;
    high += lanes;
  }
}

/// With at most `lanes` states, a point is read whole before it is written.
[[gnu::always_inline]] inline void apply_small(std::size_t n, Row blocks, AffineMap::Points<double> points, Row w) {
  const auto* columns = reinterpret_cast<const Stored*>(blocks.data());
  Pack offset = columns[n].pack;
  accumulate(offset, columns + n + 1, w.data() + 1, w.size() - 1);
  for (std::size_t v = 0; v < points.count; ++v) {
    double* x = points.data + v * points.stride;
    Pack value = offset;
    accumulate(value, columns, x, n);
    reinterpret_cast<Stored*>(x)->pack = value;
  }
}

[[gnu::always_inline]] inline void apply_large(std::size_t n, Row blocks, AffineMap::Points<double> points, Row w) {
  thread_local Vector point;
  point.resize(n + w.size());
  std::ranges::copy(w, point.data() + n);
  for (std::size_t v = 0; v < points.count; ++v) {
    double* x = points.data + v * points.stride;
    std::copy_n(x, n, point.data());
    for (std::size_t first = 0; first < n; first += lanes) {
      Pack value{};
      accumulate(value, reinterpret_cast<const Stored*>(blocks.data() + first * point.size()), point.data(),
                 point.size());
      reinterpret_cast<Stored*>(x + first)->pack = value;
    }
  }
}

// Each small number of states gets its own unrolled copy.
SETSPICE_KERNEL void range_kernel(std::size_t n, Row blocks, const AffineMap::Points<const double>& points,
                                  const Row& w, double* low, double* high) {
  switch (n) {
    case 2:
      return range_of(2, blocks, points, w, low, high);
    case 3:
      return range_of(3, blocks, points, w, low, high);
    case 4:
      return range_of(4, blocks, points, w, low, high);
    default:
      return range_of(n, blocks, points, w, low, high);
  }
}

SETSPICE_KERNEL void apply_kernel(std::size_t n, Row blocks, const AffineMap::Points<double>& points, const Row& w) {
  switch (n) {
    case 1:
      return apply_small(1, blocks, points, w);
    case 2:
      return apply_small(2, blocks, points, w);
    case 3:
      return apply_small(3, blocks, points, w);
    case 4:
      return apply_small(4, blocks, points, w);
    default:
      return apply_large(n, blocks, points, w);
  }
}

SETSPICE_KERNEL void add_scaled_kernel(double* sum, double factor, const double* row, std::size_t count) {
  std::size_t j = 0;
  for (; j + lanes <= count; j += lanes)
    reinterpret_cast<Stored*>(sum + j)->pack += factor * reinterpret_cast<const Stored*>(row + j)->pack;
  for (; j < count; ++j) sum[j] += factor * row[j];
}

}  // namespace

void add_scaled(std::span<double> sum, double factor, Row row) {
  add_scaled_kernel(sum.data(), factor, row.data(), row.size());
}

Matrix AffineMap::times(const Matrix& right) const {
  Vector sizes;
  for (std::size_t j = 0; j < states_; ++j) sizes.push_back(sum_norm(right.row(j)));
  Matrix result(size(), right.columns());
  for (std::size_t i = 0; i < size(); ++i) {
    const double negligible = std::max(1e-19 * absolute_dot(sizes, slope(i)), 1e-200);
    for (std::size_t j = 0; j < states_; ++j) {
      if (!(std::abs(rows_(i, j)) * sizes[j] <= negligible)) add_scaled(result.row(i), rows_(i, j), right.row(j));
    }
    for (double& entry : result.row(i)) entry = std::abs(entry) < 1e-250 ? 0 : entry;  // subnormal numbers are slow
  }
  return result;
}

AffineMap::AffineMap(Matrix rows, std::size_t states)
    : rows_(std::move(rows)), states_(states), blocks_(padded(rows_.rows()) * rows_.columns()) {
  for (std::size_t i = 0; i < rows_.rows(); ++i) {
    for (std::size_t j = 0; j < rows_.columns(); ++j) {
      blocks_[(i / lanes * rows_.columns() + j) * lanes + i % lanes] = rows_(i, j);
    }
  }
}

void AffineMap::range(const Points<const double>& points, const Row& w, double* low, double* high) const {
  range_kernel(states_, blocks_, points, w, low, high);
}

void AffineMap::apply(const Points<double>& points, const Row& w) const { apply_kernel(states_, blocks_, points, w); }

}  // namespace setspice::pwa
