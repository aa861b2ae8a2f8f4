#include "pwa/sets/template_polytope.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

namespace setspice::pwa {

Matrix spread_directions(std::size_t dimension, std::size_t fineness) {
  Matrix half = Matrix::identity(dimension);
  if (dimension == 2) {
    const std::size_t count = 32 * fineness;
    for (std::size_t k = 1; k < count; ++k) {
      const double angle = std::numbers::pi * static_cast<double>(k) / static_cast<double>(count);
      if (2 * k != count) half.append(Vector{std::cos(angle), std::sin(angle)});
    }
  } else if (dimension > 2) {  // the short vectors of whole numbers
    const int reach = dimension == 3 ? 1 + static_cast<int>(fineness) : 1;
    const int most_entries = dimension <= 5 ? 4 : 2;
    std::vector<int> digits(dimension, -reach);
    for (std::size_t carry = 0; carry < dimension;) {
      const auto entries = std::ranges::count_if(digits, [](int digit) { return digit != 0; });
      const int divisor = std::accumulate(digits.begin(), digits.end(), 0, [](int a, int b) { return std::gcd(a, b); });
      const Vector row(digits.begin(), digits.end());
      if (entries > 1 && entries <= most_entries && divisor == 1 &&
          *std::ranges::find_if(digits, [](int digit) { return digit != 0; }) > 0) {
        half.append(scaled(1 / std::sqrt(dot(row, row)), row));
      }
      for (carry = 0; carry < dimension && ++digits[carry] > reach; ++carry) digits[carry] = -reach;
    }
  }
  return half;
}

Matrix round_axes(Matrix points, Row least) {
  constexpr double thinnest = 1e-3;  // share of a coordinate's own spread, so that flat sets still have a frame
  const auto count = static_cast<double>(points.rows());
  Matrix floor(least.size(), least.size());
  for (std::size_t j = 0; j < least.size(); ++j) {
    double mean = 0;
    for (std::size_t v = 0; v < points.rows(); ++v) mean += points(v, j) / count;
    for (std::size_t v = 0; v < points.rows(); ++v) {
      points(v, j) = (points(v, j) - mean) / std::sqrt(count);
      floor(j, j) += points(v, j) * points(v, j);
    }
    floor(j, j) = thinnest * std::sqrt(floor(j, j)) + least[j];
  }
  for (std::size_t j = 0; j < least.size(); ++j) points.append(floor.row(j));
  return triangular_factor(points).transposed();
}

void TemplatePolytope::set_rows(const Matrix& to_frame) {
  rows = in_y * to_frame;
  for (std::size_t r = 0; r < half(); ++r) rows.append(scaled(-1, rows.row(r)));
}

InitialSet TemplatePolytope::as_set() const {
  const std::size_t d = axes.columns();
  Vector centre(d);
  InitialSet set{axes, {}, Polyhedron(d)};
  for (std::size_t j = 0; j < d; ++j) {
    centre[j] = (bounds[j] - bounds[half() + j]) / 2;
    for (std::size_t i = 0; i < axes.rows(); ++i) set.M(i, j) *= width(j) / 2;
  }
  set.c = axes * centre;
  for (std::size_t r = d; r < half(); ++r) {
    Vector a(d);
    for (std::size_t j = 0; j < d; ++j) a[j] = in_y(r, j) * width(j) / 2;
    const double middle = dot(in_y.row(r), centre);
    const double rounding = 1e-9 * sum_norm(a);
    set.cuts.add_normalised(a, bounds[r] - middle + rounding);
    set.cuts.add_normalised(scaled(-1, a), bounds[half() + r] + middle + rounding);
  }
  return set;
}

}  // namespace setspice::pwa
