#include <random>

#include "pwa/sets/affine_map.hpp"
#include "support/decks.hpp"

namespace setspice::test {
namespace {

using namespace pwa;

/// With entries only within `band` of the diagonal, and in the last column.
Matrix random_matrix(std::size_t rows, std::size_t columns, std::size_t band, std::mt19937& random) {
  std::uniform_real_distribution<double> entry(-1, 1);
  Matrix result(rows, columns);
  for (std::size_t i = 0; i < rows; ++i) {
    for (std::size_t j = 0; j < columns; ++j)
      result(i, j) = (i <= j + band && j <= i + band) || j + 1 == columns ? entry(random) : 0;
  }
  return result;
}

Matrix plain_product(const Matrix& a, const Matrix& b) {
  Matrix result(a.rows(), b.columns());
  for (std::size_t i = 0; i < a.rows(); ++i) {
    for (std::size_t j = 0; j < b.columns(); ++j) {
      for (std::size_t k = 0; k < b.rows(); ++k) result(i, j) += a(i, k) * b(k, j);
    }
  }
  return result;
}

double largest_gap(Row a, Row b) {
  double gap = 0;
  for (std::size_t i = 0; i < a.size(); ++i) gap = std::max(gap, std::abs(a[i] - b[i]));
  return gap;
}

}  // namespace

TEST_CASE("The kernels on rows agree with plain loops, at every length") {
  std::mt19937 random(1);
  for (std::size_t size = 0; size < 20; ++size) {
    const Matrix rows = random_matrix(2, size, size, random);
    double norm = 0;
    double distance = 0;
    Vector expected;
    for (std::size_t j = 0; j < size; ++j) {
      norm += std::abs(rows(0, j));
      expected.push_back(rows(0, j) - 3 * rows(1, j));
      distance += std::abs(expected.back());
    }
    CHECK(sum_norm(rows.row(0)) == near(norm, 1e-13));
    CHECK(sum_distance(rows.row(0), 3, rows.row(1)) == near(distance, 1e-13));
    Vector sum = scaled(1, rows.row(0));
    add_scaled(sum, -3, rows.row(1));
    CHECK(largest_gap(expected, sum) < 1e-14);
  }
}

TEST_CASE("An affine map agrees with plain products, be it small or large, full or banded") {
  const std::size_t n = GENERATE(1, 2, 3, 4, 5, 9, 150);
  const std::size_t band = GENERATE(2, 1000);
  std::mt19937 random(static_cast<unsigned>(n));
  const Matrix rows = random_matrix(n, n + 2, band, random);
  const AffineMap map(rows, n);
  const Vector w{1, 0.5};
  const Matrix states = random_matrix(n, 60, band, random);
  Matrix drives = states;
  for (const double value : w) drives.append(Vector(60, value));
  const Matrix images = plain_product(rows, drives);

  CHECK(largest_gap(plain_product(rows, states).entries(), map.times(states).entries()) < 1e-12);
  CHECK(largest_gap(images.entries(), (rows * drives).entries()) < 1e-12);
  Matrix points = states.transposed().beside(Matrix(60, padded(n) - n));
  CHECK(largest_gap(map.pull_back(points.row(59).first(n)), plain_product(points.block(59, 0, 1, n), rows).row(0)) <
        1e-12);
  Matrix range(2, padded(n));
  map.range({points.entries().data(), 60, points.columns()}, w, range.row(0).data(), range.row(1).data());
  for (std::size_t i = 0; i < n; ++i) {
    CHECK(range(0, i) == near(std::ranges::min(images.row(i)), 1e-12));
    CHECK(range(1, i) == near(std::ranges::max(images.row(i)), 1e-12));
  }
  map.apply({points.entries().data(), 60, points.columns()}, w);
  CHECK(largest_gap(images.entries(), points.block(0, 0, 60, n).transposed().entries()) < 1e-12);
}

}  // namespace setspice::test
