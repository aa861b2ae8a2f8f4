#pragma once

#include <array>
#include <span>
#include <vector>

#include "pwa/linear/interval.hpp"
#include "pwa/linear/matrix.hpp"

namespace setspice::pwa {

/// A quantity over one time step, for every trajectory of a set: sum_c p_c(tau) s_c, to within +- remainder.
///
/// tau runs from -1 to 1 over the step, and each p_c is a cubic in Chebyshev's basis. Each symbol s_c lies in [-1, 1]
/// and means the same in all Taylor models, so what two quantities have in common cancels. Column 0 is the constant 1.
/// The first `paired` symbols z have columns for their products too: z_i z_j, and 2 z_i^2 - 1. Missing columns are 0.
class TaylorModel {
 public:
  static constexpr std::size_t terms = 4;

  TaylorModel(double constant = 0) : data_{constant, 0, 0, 0} {}
  /// Constant in time, with one coefficient for each column.
  TaylorModel(Row columns, std::size_t paired);
  static TaylorModel of(const Interval& range);
  static TaylorModel zero(std::size_t columns, std::size_t paired) { return {Vector(terms * columns), 0, paired}; }
  /// From `start` to `start + length` over the step.
  static TaylorModel ramp(double length);

  static std::size_t pair_column(std::size_t paired, std::size_t i, std::size_t j) {
    return 1 + paired + std::max(i, j) * (std::max(i, j) + 1) / 2 + std::min(i, j);
  }

  std::size_t paired() const { return paired_; }
  std::size_t columns() const { return data_.size() / terms; }
  double operator()(std::size_t column, std::size_t term = 0) const {
    return column < columns() ? data_[column * terms + term] : 0;
  }
  double& coefficient(std::size_t column, std::size_t term = 0);
  Row coefficients() const { return data_; }
  double remainder() const { return remainder_; }
  void widen(double margin) { remainder_ += margin; }

  double centre() const { return data_[0]; }
  /// The part of the radius that the columns from `first` on and the remainder make.
  double radius_from(std::size_t first) const;
  double radius() const { return sum_norm(Row(data_).subspan(1)) + remainder_; }
  Interval range() const { return Interval::around(centre(), radius()); }
  /// It minds that the products and the terms in time cannot all be extreme at once.
  Interval tight_range() const;

  /// *this += factor * other
  void add(double factor, const TaylorModel& other);
  /// The columns from `first` on go into the remainder.
  void fold(std::size_t first);
  /// Without those columns and the remainder, so no longer an enclosure.
  TaylorModel polynomial(std::size_t columns) const;

  TaylorModel at(double tau) const;
  /// Over a part of the step, as a step of its own.
  TaylorModel over(const Interval& taus) const;
  /// At a time that differs from one trajectory to the next, and lies within the step on those that count.
  TaylorModel at(const TaylorModel& tau) const;

  friend TaylorModel operator*(const TaylorModel& a, const TaylorModel& b);
  friend TaylorModel operator*(double factor, const TaylorModel& a);

 private:
  TaylorModel(Vector data, double remainder, std::size_t paired)
      : data_(std::move(data)), remainder_(remainder), paired_(paired) {}
  double tight_reach(double sign) const;

  Vector data_;
  double remainder_ = 0;
  std::size_t paired_ = 0;
};

using TaylorModels = std::vector<TaylorModel>;

TaylorModel operator+(TaylorModel a, const TaylorModel& b);
TaylorModel operator-(TaylorModel a, const TaylorModel& b);
/// sum row_i models_i, over the length of the row.
TaylorModel combination(Row row, std::span<const TaylorModel> taylor_models);
/// The sum of the products of the coefficients, from the column `first` on, without the centres.
double covariance(const TaylorModel& a, const TaylorModel& b, std::size_t first = 0);

/// Hands out columns that no Taylor model has used.
class NoiseSymbols {
 public:
  explicit NoiseSymbols(std::size_t first) : next_(first) {}

  std::size_t next() const { return next_; }
  std::size_t fresh() { return next_++; }
  /// Makes the remainder a symbol, so that it can cancel.
  TaylorModel named(TaylorModel taylor_model);

 private:
  std::size_t next_;
};

/// An upper bound where each constraint is <= 0, by Lagrange's multipliers. -infinity shows that there is no such
/// place.
double highest(const TaylorModel& taylor_model, std::span<const TaylorModel> constraints);
Interval range_within(const TaylorModel& taylor_model, std::span<const TaylorModel> constraints);

}  // namespace setspice::pwa
