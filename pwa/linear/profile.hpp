#pragma once

#include "pwa/linear/matrix.hpp"

namespace setspice::pwa {

/// Where the entries of a matrix are that are not 0, as runs within each row.
///
/// In one step, a state of a large circuit only reaches its neighbours, so most of its matrices is 0.
class Profile {
 public:
  /// In shorter rows, zeros are not worth looking for.
  static constexpr std::size_t large = 48;

  struct Run {
    std::size_t first = 0;
    std::size_t count = 0;
  };

  Profile() = default;
  explicit Profile(const Matrix& matrix);

  std::span<const Run> runs(std::size_t row) const {
    return std::span(runs_).subspan(starts_[row], starts_[row + 1] - starts_[row]);
  }
  /// The entries in all runs.
  std::size_t size() const { return size_; }

  // These take the matrix that it was made from.
  /// matrix.row(row) . x
  double dot(const Matrix& matrix, std::size_t row, Row x) const {
    if (matrix.columns() < large) return pwa::dot(matrix.row(row), x);
    double sum = 0;
    for (const Run& run : runs(row))
      sum += pwa::dot(matrix.row(row).subspan(run.first, run.count), x.subspan(run.first));
    return sum;
  }
  /// sum += factor * matrix.row(row)
  void add_row(std::span<double> sum, double factor, const Matrix& matrix, std::size_t row) const {
    for (const Run& run : runs(row))
      add_scaled(sum.subspan(run.first), factor, matrix.row(row).subspan(run.first, run.count));
  }

 private:
  std::vector<Run> runs_;
  std::vector<std::size_t> starts_{0};
  std::size_t size_ = 0;
};

/// a b, where `left` is the profile of a. Entries below 1e-80, which no choice of units brings back, become 0.
Matrix sparse_product(const Matrix& a, const Profile& left, const Matrix& b);

}  // namespace setspice::pwa
