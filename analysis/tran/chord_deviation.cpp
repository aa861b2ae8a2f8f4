#include "analysis/tran/chord_deviation.hpp"

#include <algorithm>

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The most that s^k falls below s on [0, 1], from above.
double sag(std::size_t k) { return k == 2 ? 0.25 : k == 3 ? 0.39 : 1; }

/// R (I + F), without what is only the rounding error of a fast part that has died away. That would not die, and would
/// grow with each level.
Matrix without_noise(Matrix product, const Matrix& R, const Matrix& F) {
  for (std::size_t j = 0; j < product.columns(); ++j) {
    double size = 0;
    for (std::size_t k = 0; k < F.rows(); ++k) {
      for (std::size_t i = 0; i < R.rows(); ++i)
        size = std::max(size, std::abs(R(i, k)) * (std::abs(F(k, j)) + (k == j ? 1 : 0)));
    }
    for (std::size_t i = 0; i < product.rows(); ++i)
      product(i, j) = std::abs(product(i, j)) < 4e-15 * size ? 0 : product(i, j);
  }
  return product;
}

void append_all(Matrix& to, const Matrix& rows) {
  for (std::size_t i = 0; i < rows.rows(); ++i) to.append(rows.row(i));
}

}  // namespace

ChordDeviation::ChordDeviation(const Flow& flow, Matrix rows)
    : flow_(&flow),
      rows_(std::move(rows)),
      by_speed_(flow.last_level() + 1),
      norms_(rows_.rows()),
      failures_(rows_.rows()) {
  // With V = A X, c X(t) = c X + integral(t) V.
  std::size_t level = flow.last_level();
  Matrix term = flow.duration(level) * rows_;
  Matrix integral = term;
  Matrix bound(rows_.rows(), rows_.columns());
  for (std::size_t k = 2; k <= Flow::terms; ++k) {
    term = (1 / static_cast<double>(k)) * (term * flow.generator());
    integral = integral + term;
    bound = bound + sag(k) * term.absolute();
  }
  for (by_speed_[level] = bound; level > 0; by_speed_[--level] = bound) {
    const Matrix later = bound * (Matrix::identity(rows_.columns()) + flow.change(level)).absolute();
    const Matrix bend = integral * flow.change(level);
    for (std::size_t i = 0; i < bound.entries().size(); ++i) {
      bound.entries()[i] = std::max(later.entries()[i], bound.entries()[i]) + std::abs(bend.entries()[i]) / 2;
    }
    integral = 2.0 * integral + bend;
  }
}

/// Sums of absolute values become norms by (a + b)^2 <= (1 + 1/e) a^2 + (1 + e) b^2.
const Matrix& ChordDeviation::norm_of(std::size_t row, std::size_t level) {
  constexpr double e = 0.125;
  std::vector<Matrix>& norms = norms_[row];
  const Matrix c = rows_.block(row, 0, 1, rows_.columns());
  while (norms.size() <= flow_->last_level() - level) {
    Matrix stack(0, c.columns());
    if (norms.empty()) {
      Matrix term = c * flow_->generator();
      for (std::size_t k = 2; k <= Flow::terms; ++k) {
        term = (1 / static_cast<double>(k)) * (term * flow_->generator());
        append_all(stack, sag(k) * std::sqrt(std::ldexp(1.0, static_cast<int>(k) - 1)) * term);
      }
    } else {
      const Matrix& change = flow_->change(flow_->last_level() + 1 - norms.size());
      const Matrix first = std::sqrt(1 + e) * norms.back();
      append_all(stack, std::sqrt(1 + 1 / e) / 2 * (c * change * change));
      append_all(stack, first);
      append_all(stack, without_noise(first + first * change, first, change));
    }
    norms.push_back(triangular_factor(stack));
  }
  return norms[flow_->last_level() - level];
}

bool ChordDeviation::is_within(std::size_t row, std::size_t level, Row point, Row speed, double room) {
  if (!(room >= 0)) return false;
  if (dot(by_speed_[level].row(row), speed) <= room) return true;
  // A norm costs about as much as this many steps.
  if (++failures_[row] < 20 + 4 * point.size()) return false;
  const Matrix& norm = norm_of(row, level);
  double square = 0;
  for (std::size_t i = 0; i < norm.rows(); ++i) square += std::pow(dot(norm.row(i), point), 2);
  return std::sqrt(square) <= room;
}

}  // namespace setspice::analysis
