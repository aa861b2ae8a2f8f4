#pragma once

#include <span>

#include "pwa/linear/pack.hpp"
#include "pwa/linear/profile.hpp"

namespace setspice::pwa {

/// Rows over [x; w], for states x and known drives w, also stored by columns in blocks for the vector kernels.
class AffineMap {
 public:
  AffineMap() = default;
  AffineMap(Matrix rows, std::size_t states);

  const Matrix& matrix() const { return rows_; }
  std::size_t size() const { return rows_.rows(); }
  std::size_t states() const { return states_; }
  Row slope(std::size_t i) const { return rows_.row(i).first(states_); }
  double offset(std::size_t i, Row w) const { return dot(w, rows_.row(i).subspan(states_)); }
  /// The size of the terms of the offset, which its rounding error follows.
  double offset_size(std::size_t i, Row w) const { return absolute_dot(w, rows_.row(i).subspan(states_)); }

  /// Points that lie `stride` apart, each beginning with its states, padded to whole lanes.
  template <class Number>
  struct Points {
    Number* data;
    std::size_t count;
    std::size_t stride;
  };

  /// The least and greatest value of each row over the points. `low` and `high` have room for padded(size()).
  void range(const Points<const double>& points, const Row& w, double* low, double* high) const;
  /// Replaces the states of each point by their image. The map has a row for each state.
  void apply(const Points<double>& points, const Row& w) const;
  /// slope times the part for the states.
  Vector pull_back(Row slope) const;
  /// The part for the states, times a matrix. Terms that rounding would lose are skipped, which in a long line are
  /// most.
  Matrix times(const Matrix& right) const;

 private:
  Matrix rows_;
  std::size_t states_ = 0;
  Profile profile_;
  Vector blocks_;  ///< for each block of rows, for each column, the lanes
};

}  // namespace setspice::pwa
