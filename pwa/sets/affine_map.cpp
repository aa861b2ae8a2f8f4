#include "pwa/sets/affine_map.hpp"

#include <algorithm>

namespace setspice::pwa {
namespace {

using Points = AffineMap::Points<double>;
using FixedPoints = AffineMap::Points<const double>;

/// sum += columns * factors
[[gnu::always_inline]] inline void accumulate(Pack& sum, const Stored* columns, const double* factors,
                                              std::size_t count) {
#pragma GCC unroll 4
  for (std::size_t j = 0; j < count; ++j) sum += columns[j].pack * factors[j];
}

/// Of one block of rows.
[[gnu::always_inline]] inline void block_range(std::size_t n, const Stored* columns, FixedPoints points, Row w,
                                               Pack& least, Pack& most) {
  Pack offset = columns[n].pack;
  accumulate(offset, columns + n + 1, w.data() + 1, w.size() - 1);
  least = offset;
  accumulate(least, columns, points.data, n);
  most = least;
  for (std::size_t v = 1; v < points.count; ++v) {
    Pack value = offset;
    accumulate(value, columns, points.data + v * points.stride, n);
    least = least < value ? least : value;
    most = most > value ? most : value;
  }
}

[[gnu::always_inline]] inline void range_of(std::size_t n, Row blocks, FixedPoints points, Row w, double* low,
                                            double* high) {
  for (std::size_t first = 0; first * (n + w.size()) < blocks.size(); first += lanes) {
    Pack least;
    Pack most;
    block_range(n, packs_at(&blocks[first * (n + w.size())]), points, w, least, most);
    packs_at(low + first)->pack = least;
    packs_at(high + first)->pack = most;
  }
}

/// With at most `lanes` states, a point is read whole before it is written.
[[gnu::always_inline]] inline void apply_small(std::size_t n, Row blocks, Points points, Row w) {
  const Stored* columns = packs_at(blocks.data());
  Pack offset = columns[n].pack;
  accumulate(offset, columns + n + 1, w.data() + 1, w.size() - 1);
  for (std::size_t v = 0; v < points.count; ++v) {
    double* x = points.data + v * points.stride;
    Pack value = offset;
    accumulate(value, columns, x, n);
    packs_at(x)->pack = value;
  }
}

[[gnu::always_inline]] inline void apply_large(std::size_t n, Row blocks, Points points, Row w) {
  thread_local Vector point;
  point.resize(n + w.size());
  std::ranges::copy(w, point.data() + n);
  for (std::size_t v = 0; v < points.count; ++v) {
    double* x = points.data + v * points.stride;
    std::copy_n(x, n, point.data());
    for (std::size_t first = 0; first < n; first += lanes) {
      Pack value{};
      accumulate(value, packs_at(blocks.data() + first * point.size()), point.data(), point.size());
      packs_at(x + first)->pack = value;
    }
  }
}

[[gnu::always_inline]] inline void apply_to(std::size_t n, Row blocks, Points points, Row w) {
  if (n > lanes) return apply_large(n, blocks, points, w);
  if (n > 0) apply_small(n, blocks, points, w);
}

// Each small number of states gets its own unrolled copy.
// clang-format off
SETSPICE_KERNEL void range_kernel(std::size_t n, Row blocks, const FixedPoints& points, const Row& w, double* low,
                                  double* high) {
  switch (n) {
    case 2: return range_of(2, blocks, points, w, low, high);
    case 3: return range_of(3, blocks, points, w, low, high);
    case 4: return range_of(4, blocks, points, w, low, high);
    default: return range_of(n, blocks, points, w, low, high);
  }
}

SETSPICE_KERNEL void apply_kernel(std::size_t n, Row blocks, const Points& points, const Row& w) {
  switch (n) {
    case 2: return apply_to(2, blocks, points, w);
    case 3: return apply_to(3, blocks, points, w);
    case 4: return apply_to(4, blocks, points, w);
    default: return apply_to(n, blocks, points, w);
  }
}

// clang-format on

constexpr std::size_t tile = 8 * lanes;

struct Summand {
  double factor;
  const double* row;
};

/// Sets `width` entries, at most a tile, to the sum of the terms.
SETSPICE_KERNEL void combine_kernel(double* out, std::size_t width, const Summand* terms, std::size_t count) {
  if (width < tile) {
    for (const Summand& term : std::span(terms, count)) add_scaled({out, width}, term.factor, {term.row, width});
    return;
  }
  Pack sums[tile / lanes] = {};  // NOLINT(*-avoid-c-arrays): std::array would drop the attributes of the type
  for (const Summand& term : std::span(terms, count)) {
#pragma GCC unroll 8
    for (std::size_t p = 0; p < tile / lanes; ++p) sums[p] += term.factor * packs_at(term.row)[p].pack;
  }
#pragma GCC unroll 8
  for (std::size_t p = 0; p < tile / lanes; ++p) packs_at(out)[p].pack = sums[p];
}

}  // namespace

AffineMap::AffineMap(Matrix rows, std::size_t states)
    : rows_(std::move(rows)), states_(states), profile_(rows_), blocks_(padded(rows_.rows()) * rows_.columns()) {
  for (std::size_t i = 0; i < rows_.rows(); ++i) {
    for (std::size_t j = 0; j < rows_.columns(); ++j) {
      blocks_[(i / lanes * rows_.columns() + j) * lanes + i % lanes] = rows_(i, j);
    }
  }
}

void AffineMap::range(const FixedPoints& points, const Row& w, double* low, double* high) const {
  range_kernel(states_, blocks_, points, w, low, high);
}

void AffineMap::apply(const Points<double>& points, const Row& w) const {
  if (states_ < Profile::large || 4 * profile_.size() > blocks_.size())
    return apply_kernel(states_, blocks_, points, w);
  Vector point(states_ + w.size());
  std::ranges::copy(w, point.data() + states_);
  for (double* x = points.data; x != points.data + points.count * points.stride; x += points.stride) {
    std::copy_n(x, states_, point.data());
    for (std::size_t i = 0; i < states_; ++i) x[i] = profile_.dot(rows_, i, point);
  }
}

Vector AffineMap::pull_back(Row slope) const {
  Vector result(rows_.columns());
  for (std::size_t i = 0; i < slope.size(); ++i) {
    if (slope[i] != 0) profile_.add_row(result, slope[i], rows_, i);
  }
  result.resize(states_);
  return result;
}

/// It goes by tiles of columns, which are summed in registers.
Matrix AffineMap::times(const Matrix& right) const {
  const std::size_t tiles = (right.columns() + tile - 1) / tile;
  Matrix tile_sizes(states_, tiles);
  Vector sizes(rows_.columns());
  for (std::size_t j = 0; j < states_; ++j) {
    for (std::size_t t = 0; t < tiles; ++t)
      sizes[j] += tile_sizes(j, t) =
          sum_norm(right.row(j).subspan(t * tile, std::min(tile, right.columns() - t * tile)));
  }
  Matrix result(size(), right.columns());
  std::vector<std::size_t> used;
  std::vector<Summand> terms(states_);
  for (std::size_t i = 0; i < size(); ++i) {
    double whole = 0;
    for (const auto& [first, count] : profile_.runs(i))
      whole += absolute_dot(Row(sizes).subspan(first, count), rows_.row(i).subspan(first));
    const double negligible = whole < HUGE_VAL ? std::max(1e-20 * whole, 1e-200) : -1;
    used.clear();
    for (const auto& [first, count] : profile_.runs(i)) {
      for (std::size_t j = first; j < std::min(first + count, states_); ++j) {
        if (!(std::abs(rows_(i, j)) * sizes[j] <= negligible)) used.push_back(j);
      }
    }
    for (std::size_t t = 0; t < tiles; ++t) {
      std::size_t count = 0;
      for (const std::size_t j : used) {
        terms[count] = {rows_(i, j), &right.row(j)[t * tile]};
        count += static_cast<std::size_t>(!(std::abs(rows_(i, j)) * tile_sizes(j, t) <= negligible));
      }
      if (count > 0)
        combine_kernel(&result(i, t * tile), std::min(tile, right.columns() - t * tile), terms.data(), count);
    }
  }
  return result;
}

}  // namespace setspice::pwa
