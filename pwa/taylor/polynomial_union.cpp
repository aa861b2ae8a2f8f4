#include <algorithm>
#include <numeric>

#include "pwa/taylor/polynomial_set.hpp"

namespace setspice::pwa {
namespace {

/// Two columns u and v become (u + v) / 2 and the generator (u - v) / 2. Generators are paired with their likes, and
/// one that is left over takes up what it can of the difference of the polynomials.
class Uniter {
 public:
  Uniter(const PolynomialSet& a, const PolynomialSet& b)
      : polynomials_{polynomial_of(a), polynomial_of(b)},
        generators_{a.generator_rows(), b.generator_rows()},
        result_(0, a.columns.rows()) {
    for (std::size_t i = 0; i < a.columns.rows(); ++i) {
      double spread = a.slack(i) + b.slack(i);
      for (std::size_t c = 0; c < a.kept; ++c) spread += std::abs(a.columns(i, c) - b.columns(i, c));
      weights_.push_back(spread > 1e-140 ? 1 / spread : 0);
    }
  }

  /// The polynomial's columns and then the generators, as rows.
  Matrix run() {
    for (const std::size_t k : by_size(generators_[0])) {
      while (pair_up(generators_[0].row(k))) continue;
    }
    for (std::size_t side = 0; side < 2; ++side) {
      for (const std::size_t k : by_size(generators_[side])) take_up(side, generators_[side].row(k));
    }
    Matrix all = 0.5 * (polynomials_[0] + polynomials_[1]);
    const Matrix differences = 0.5 * (polynomials_[0] + -1 * polynomials_[1]);
    for (const Matrix* rows : {&differences, &std::as_const(result_)}) {
      for (std::size_t k = 0; k < rows->rows(); ++k) {
        if (max_norm(rows->row(k)) > 0) all.append(rows->row(k));
      }
    }
    return all;
  }

 private:
  static Matrix polynomial_of(const PolynomialSet& set) {
    return set.columns.block(0, 0, set.columns.rows(), set.kept).transposed();
  }

  /// Of u + factor v.
  double size(Row u, double factor, Row v) const {
    double sum = 0;
    for (std::size_t i = 0; i < u.size(); ++i) sum += weights_[i] * std::abs(u[i] + factor * v[i]);
    return sum;
  }

  /// The multiple of v that is nearest to u.
  double multiple(Row u, Row v) const {
    double product = 0;
    double square = 1e-300;
    for (std::size_t i = 0; i < u.size(); ++i) {
      product += weights_[i] * u[i] * weights_[i] * v[i];
      square += weights_[i] * v[i] * weights_[i] * v[i];
    }
    return product / square;
  }

  std::vector<std::size_t> by_size(const Matrix& rows) const {
    std::vector<std::size_t> order(rows.rows());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t k) { return size(rows.row(k), 0, rows.row(k)); });
    return order;
  }

  /// Of the longer one, only a part is used. Whether there was a partner.
  bool pair_up(std::span<double> u) {
    Matrix& theirs = generators_[1];
    std::span<double> v;
    double most = 1e-9;
    for (std::size_t j = 0; j < theirs.rows(); ++j) {
      const Row other = theirs.row(j);
      const std::array sizes{size(u, 0, u), size(other, 0, u)};
      const double saving = sizes[0] + sizes[1] - (size(u, 1, other) + size(u, -1, other)) / 2;
      if (saving <= std::max(most, 0.3 * std::ranges::min(sizes))) continue;
      most = saving;
      v = theirs.row(j);
    }
    if (v.empty()) return false;
    const double ratio = size(u, 0, u) / size(v, 0, v);
    const double ours = ratio > 1.25 ? 1 / ratio : 1;
    const double other = ratio < 0.8 ? ratio : 1;
    for (const double sign : {0.5, -0.5}) {
      Vector mean = scaled(0.5 * ours, u);
      add_scaled(mean, sign * other, v);
      result_.append(mean);
    }
    for (double& entry : u) entry *= 1 - ours;
    for (double& entry : v) entry *= 1 - other;
    return ours < 1;
  }

  /// The other set gets this generator too, and its polynomial may then move along it by that much in all.
  void take_up(std::size_t side, Row generator) {
    if (max_norm(generator) == 0) return;
    result_.append(generator);
    double room = 1;
    for (std::size_t c = 0; c < polynomials_[0].rows() && room > 0; ++c) {
      const std::span<double> other = polynomials_[1 - side].row(c);
      Vector difference(other.begin(), other.end());
      add_scaled(difference, -1, polynomials_[side].row(c));
      const double move = std::clamp(multiple(difference, generator), -room, room);
      if (size(difference, -move, generator) >= size(difference, 0, generator)) continue;
      add_scaled(other, -move, generator);
      room -= std::abs(move);
    }
  }

  std::array<Matrix, 2> polynomials_;  ///< a column in each row
  std::array<Matrix, 2> generators_;
  Vector weights_;
  Matrix result_;
};

}  // namespace

PolynomialSet hull(const PolynomialSet& a, const PolynomialSet& b) {
  return {Uniter(a, b).run().transposed(), a.kept, a.paired};
}

}  // namespace setspice::pwa
