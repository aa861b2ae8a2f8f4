#include "pwa/taylor/taylor_model.hpp"

#include <algorithm>
#include <tuple>

#include "pwa/linear/pack.hpp"

namespace setspice::pwa {
namespace {

constexpr std::size_t terms = TaylorModel::terms;
using Cubic = std::array<double, terms>;

/// A linear map of cubics, as the image of each T_j, and the size of what that image loses beyond T_3.
struct CubicMap {
  std::array<Cubic, terms> images{};
  Cubic lost{};

  /// Multiplication by p: T_i T_j = (T_{i+j} + T_{|i-j|}) / 2.
  static CubicMap times(const double* p) {
    const Cubic h{p[0] / 2, p[1] / 2, p[2] / 2, p[3] / 2};
    return {{{{p[0], p[1], p[2], p[3]},
              {h[1], p[0] + h[2], h[1] + h[3], h[2]},
              {h[2], h[1] + h[3], p[0], h[1]},
              {h[3], h[2], h[1], p[0]}}},
            {0, std::abs(h[3]), std::abs(h[2]) + std::abs(h[3]), std::abs(h[1]) + std::abs(h[2]) + std::abs(h[3])}};
  }

  /// sum += weight * the image of each of `count` cubics. Returns the size of what was lost.
  double add(double* sum, double weight, const double* cubics, std::size_t count = 1) const;
};

SETSPICE_KERNEL double add_images(const CubicMap& map, double* sum, double weight, const double* cubics,
                                  std::size_t count) {
  static_assert(terms == lanes);
  const Stored* images = packs_at(map.images[0].data());
  Pack sizes{};
  for (std::size_t c = 0; c < count * terms; c += terms) {
    const double* q = cubics + c;
    const Pack image =
        (images[0].pack * q[0] + images[1].pack * q[1]) + (images[2].pack * q[2] + images[3].pack * q[3]);
    packs_at(sum + c)->pack += weight * image;
    add_sizes(sizes, Pack(packs_at(q)->pack));
  }
  return weight * total(sizes * packs_at(map.lost.data())->pack);
}

double CubicMap::add(double* sum, double weight, const double* cubics, std::size_t count) const {
  return add_images(*this, sum, weight, cubics, count);
}

bool is_zero(const double* p) { return p[0] == 0 && p[1] == 0 && p[2] == 0 && p[3] == 0; }

/// The greatest of a x + b (2 x^2 - 1) over [-1, 1].
double summit(double a, double b) { return std::abs(a) < -4 * b ? -a * a / (8 * b) - b : std::abs(a) + b; }

/// Where the slope of a convex, piecewise linear function grows, and by how much.
struct Kink {
  double place;
  double gain;
};

/// The first place at which the gains so far reach `needed`: a weighted median. The loops have no branch to mispredict.
double place_reaching(std::span<Kink> kinks, double needed) {
  while (true) {
    const double pivot = kinks[kinks.size() / 2].place;
    double below = 0;
    double at = 0;
    for (const Kink& kink : kinks) {
      below += kink.gain * static_cast<double>(kink.place < pivot);
      at += kink.gain * static_cast<double>(kink.place == pivot);
    }
    if (below < needed && below + at >= needed) return pivot;
    const double side = below >= needed ? -1 : 1;
    if (side > 0) needed -= below + at;
    std::size_t kept = 0;
    for (const Kink kink : kinks) {
      kinks[kept] = kink;
      kept += static_cast<std::size_t>(side * kink.place > side * pivot);
    }
    if (kept == 0) return pivot;
    kinks = kinks.first(kept);
  }
}

/// About the multiplier t >= 0 that makes the upper bound of y - t g least. That bound is convex and piecewise linear
/// in t. Infinite if it falls for ever.
double best_multiplier(const TaylorModel& y, const TaylorModel& g, double radius) {
  if (g.centre() + radius <= 0) return 0;
  if (g.centre() > radius) return HUGE_VAL;
  const Row own = y.coefficients();
  const Row other = g.coefficients();
  const std::size_t shared = std::min(own.size(), other.size());
  thread_local std::vector<Kink> storage;
  if (storage.size() < shared) storage.resize(shared);
  Kink* const kinks = storage.data();
  const double negligible = 0.03 * radius / static_cast<double>(other.size());
  std::size_t count = 0;
  for (std::size_t c = 1; c < shared; ++c) {
    kinks[count] = {own[c], other[c]};
    count +=
        static_cast<std::size_t>(std::abs(other[c]) > negligible) & static_cast<std::size_t>(own[c] * other[c] > 0);
  }
  double gains = 0;
  for (Kink& kink : std::span(kinks, count)) {
    kink = {kink.place / kink.gain, 2 * std::abs(kink.gain)};
    gains += kink.gain;
  }
  const double needed = gains - (radius - g.centre());
  return needed > 0 ? place_reaching({kinks, count}, needed) : 0;
}

/// The upper bound of y - t g.
double bound_with(const TaylorModel& y, const TaylorModel& g, double t) {
  const Row own = y.coefficients();
  const Row other = g.coefficients();
  const std::size_t shared = std::min(own.size(), other.size());
  return own[0] - t * other[0] + y.remainder() + t * g.remainder() +
         sum_distance(own.subspan(1, shared - 1), t, other.subspan(1)) + sum_norm(own.subspan(shared)) +
         t * sum_norm(other.subspan(shared));
}

}  // namespace

TaylorModel::TaylorModel(Row columns, std::size_t paired) : data_(terms * columns.size()), paired_(paired) {
  for (std::size_t c = 0; c < columns.size(); ++c) data_[c * terms] = columns[c];
}

TaylorModel TaylorModel::of(const Interval& range) {
  TaylorModel result(range.centre());
  result.remainder_ = range.radius();
  return result;
}

TaylorModel TaylorModel::ramp(double length) {
  TaylorModel result(length / 2);
  result.data_[1] = length / 2;
  return result;
}

double& TaylorModel::coefficient(std::size_t column, std::size_t term) {
  if (column >= columns()) data_.resize((column + 1) * terms);
  return data_[column * terms + term];
}

double TaylorModel::radius_from(std::size_t first) const {
  return sum_norm(Row(data_).subspan(std::min(first, columns()) * terms)) + remainder_;
}

/// A symbol whose slope outweighs its products is extreme at an end, and is fixed there.
double TaylorModel::tight_reach(double sign) const {
  const std::size_t d = paired_;
  const std::size_t polynomial = pair_column(d, d, 0);
  const auto pair = [&](std::size_t i, std::size_t j) { return sign * (*this)(pair_column(d, i, j)); };
  double result = sign * data_[0] + summit(data_[1], sign * data_[2]) + std::abs(data_[3]) + radius_from(polynomial);
  for (std::size_t c = terms; c < std::min(data_.size(), polynomial * terms); ++c)
    result += c % terms != 0 ? std::abs(data_[c]) : 0;
  thread_local Vector slopes;
  slopes.resize(d);
  for (std::size_t i = 0; i < d; ++i) slopes[i] = sign * (*this)(1 + i);
  for (std::size_t i = 0; i < d; ++i) {
    double crossed = 0;
    for (std::size_t j = i + 1; j < d; ++j) crossed += std::abs(pair(i, j));
    const bool is_monotonic = std::abs(slopes[i]) >= crossed + 4 * std::max(0.0, -pair(i, i));
    result += summit(slopes[i], pair(i, i)) + (is_monotonic ? 0 : crossed);
    for (std::size_t j = i + 1; is_monotonic && j < d; ++j) slopes[j] += std::copysign(1.0, slopes[i]) * pair(i, j);
  }
  return result;
}

Interval TaylorModel::tight_range() const { return {-tight_reach(-1), tight_reach(1)}; }

void TaylorModel::add(double factor, const TaylorModel& other) {
  if (factor == 0) return;
  if (other.data_.size() > data_.size()) data_.resize(other.data_.size());
  add_scaled(data_, factor, other.data_);
  remainder_ += std::abs(factor) * other.remainder_;
  paired_ = std::max(paired_, other.paired_);
}

void TaylorModel::fold(std::size_t first) {
  remainder_ = radius_from(first);
  data_.resize(std::min(first, columns()) * terms);
}

TaylorModel TaylorModel::polynomial(std::size_t columns) const {
  TaylorModel result = *this;
  result.data_.resize(std::min(columns * terms, data_.size()));
  result.remainder_ = 0;
  return result;
}

TaylorModel TaylorModel::at(double tau) const {
  const Cubic basis{1, tau, 2 * tau * tau - 1, (4 * tau * tau - 3) * tau};
  TaylorModel result = *this;
  for (std::size_t c = 0; c < data_.size(); c += terms) {
    result.data_[c] = dot(basis, Row(data_).subspan(c));
    std::fill_n(&result.data_[c + 1], terms - 1, 0.0);
  }
  return result;
}

TaylorModel TaylorModel::over(const Interval& taus) const {
  const double m = taus.centre();
  const double r = taus.radius();
  const CubicMap map{{{{1, 0, 0, 0},
                       {m, r, 0, 0},
                       {2 * m * m + r * r - 1, 4 * m * r, r * r, 0},
                       {(4 * m * m + 6 * r * r - 3) * m, 3 * r * (4 * m * m + r * r - 1), 6 * m * r * r, r * r * r}}}};
  TaylorModel result = *this;
  std::ranges::fill(result.data_, 0.0);
  map.add(result.data_.data(), 1, data_.data(), columns());
  return result;
}

TaylorModel TaylorModel::at(const TaylorModel& tau) const {
  const auto power = [&](const Cubic& weights) {
    TaylorModel part = polynomial(columns());
    for (std::size_t c = 0; c < data_.size(); c += terms) {
      part.data_[c] = dot(weights, Row(data_).subspan(c));
      std::fill_n(&part.data_[c + 1], terms - 1, 0.0);
    }
    return part;
  };
  // Horner's rule in tau - m.
  const double m = tau.centre();
  const TaylorModel offset = tau - m;
  TaylorModel result = at(m) + offset * (power({0, 1, 4 * m, 12 * m * m - 3}) +
                                         offset * (power({0, 0, 2, 12 * m}) + offset * power({0, 0, 0, 4})));
  return result;
}

TaylorModel operator*(const TaylorModel& a, const TaylorModel& b) {
  const std::size_t d = std::max(a.paired_, b.paired_);
  const std::size_t linear_a = std::min(d + 1, a.columns());
  const std::size_t linear_b = std::min(d + 1, b.columns());
  TaylorModel result = TaylorModel::zero(
      std::max({a.columns(), b.columns(), linear_a > 1 && linear_b > 1 ? TaylorModel::pair_column(d, d, 0) : 0}), d);
  double* const out = result.data_.data();
  double lost = 0;
  const CubicMap by_a = CubicMap::times(a.data_.data());
  const CubicMap by_b = CubicMap::times(b.data_.data());
  lost += by_a.add(out, 1, b.data_.data(), b.columns());
  lost += by_b.add(out + terms, 1, a.data_.data() + terms, a.columns() - 1);
  for (std::size_t i = 1; i < linear_a; ++i) {
    if (is_zero(&a.data_[i * terms])) continue;
    const CubicMap by_column = CubicMap::times(&a.data_[i * terms]);
    for (std::size_t j = 1; j < linear_b; ++j) {
      lost +=
          by_column.add(out + TaylorModel::pair_column(d, i - 1, j - 1) * terms, i == j ? 0.5 : 1, &b.data_[j * terms]);
      if (i == j) lost += by_column.add(out, 0.5, &b.data_[j * terms]);
    }
  }
  const auto size = [](const TaylorModel& taylor_model, std::size_t first, std::size_t last) {
    return sum_norm(Row(taylor_model.data_).subspan(first * terms, (last - first) * terms));
  };
  const double rest_a = a.radius_from(linear_a);
  const double rest_b = b.radius_from(linear_b);
  result.remainder_ = lost + size(a, 0, 1) * b.remainder_ + size(b, 0, 1) * a.remainder_ +
                      size(a, 1, linear_a) * rest_b + size(b, 1, linear_b) * rest_a + rest_a * rest_b;
  return result;
}

TaylorModel operator*(double factor, const TaylorModel& a) {
  if (factor == 0) return {};
  TaylorModel result = a;
  for (double& coefficient : result.data_) coefficient *= factor;
  result.remainder_ *= std::abs(factor);
  return result;
}

TaylorModel operator+(TaylorModel a, const TaylorModel& b) {
  a.add(1, b);
  return a;
}

TaylorModel operator-(TaylorModel a, const TaylorModel& b) {
  a.add(-1, b);
  return a;
}

TaylorModel combination(Row row, std::span<const TaylorModel> taylor_models) {
  std::size_t columns = 1;
  for (std::size_t i = 0; i < row.size(); ++i)
    columns = std::max(columns, row[i] != 0 ? taylor_models[i].columns() : 0);
  TaylorModel sum = TaylorModel::zero(columns, 0);
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (row[i] != 0) sum.add(row[i], taylor_models[i]);
  }
  return sum;
}

double covariance(const TaylorModel& a, const TaylorModel& b, std::size_t first) {
  const std::size_t size = std::min(a.coefficients().size(), b.coefficients().size());
  const std::size_t skipped = std::clamp<std::size_t>(first * terms, 1, size);
  return dot(a.coefficients().subspan(skipped, size - skipped), b.coefficients().subspan(skipped));
}

TaylorModel NoiseSymbols::named(TaylorModel taylor_model) {
  const double remainder = taylor_model.remainder();
  if (remainder == 0) return taylor_model;
  taylor_model.widen(-remainder);
  taylor_model.coefficient(fresh()) = remainder;
  return taylor_model;
}

/// Descends one multiplier at a time. It starts with the constraint that tells most alone, since one that is parallel
/// to it but looser could not be traded for it later.
double highest(const TaylorModel& taylor_model, std::span<const TaylorModel> constraints) {
  thread_local Vector radii;
  radii.clear();
  double best = taylor_model.range().high;
  std::size_t first = 0;
  double first_multiplier = 0;
  for (std::size_t i = 0; i < constraints.size(); ++i) {
    const double t = best_multiplier(taylor_model, constraints[i], radii.emplace_back(constraints[i].radius()));
    if (t == HUGE_VAL) return -HUGE_VAL;
    const double bound = t > 0 ? bound_with(taylor_model, constraints[i], t) : best;
    if (bound < best) std::tie(best, first, first_multiplier) = std::tuple(bound, i, t);
  }
  if (first_multiplier == 0 || constraints.size() == 1) return best;
  thread_local TaylorModel rest;
  rest = taylor_model;
  rest.add(-first_multiplier, constraints[first]);
  bool has_moved = false;
  for (std::size_t i = 0; i < constraints.size(); ++i) {
    const double t = i == first ? 0 : best_multiplier(rest, constraints[i], radii[i]);
    rest.add(-t, constraints[i]);
    has_moved = has_moved || t > 0;
  }
  if (!has_moved) return best;
  rest.add(first_multiplier, constraints[first]);
  rest.widen(-2 * first_multiplier * constraints[first].remainder());
  return std::min(best, bound_with(rest, constraints[first], best_multiplier(rest, constraints[first], radii[first])));
}

Interval range_within(const TaylorModel& taylor_model, std::span<const TaylorModel> constraints) {
  Interval result = taylor_model.tight_range();
  if (!constraints.empty())
    result.intersect({-highest(-1 * taylor_model, constraints), highest(taylor_model, constraints)});
  return result;
}

}  // namespace setspice::pwa
