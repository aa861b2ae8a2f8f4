#pragma once

#include "pwa/taylor/taylor_model.hpp"

namespace setspice::pwa {

/// x = P(z) + G e: a polynomial in the unknowns z of a trajectory, plus a zonotope that holds whatever it misses.
///
/// The columns are those of a TaylorModel. The first `kept` belong to P, and mean the same at all times; the generators
/// G come after them, and may be traded for others that hold them. This is a polynomial zonotope (Althoff, 2013), and
/// each operation gives an outer bound.
struct PolynomialSet {
  Matrix columns;
  std::size_t kept = 1;
  std::size_t paired = 0;

  std::size_t generators() const { return columns.columns() - kept; }
  /// One in each row, without those that are 0.
  Matrix generator_rows() const;
  void set_generators(const Matrix& rows);
  TaylorModel row(std::size_t i) const { return {columns.row(i), paired}; }
  /// The first ones, by default all.
  TaylorModels rows(std::size_t count = ~std::size_t{0}) const;
  /// Takes these Taylor models, which are constant in time, as its rows.
  void assign(const TaylorModels& taylor_models);
  Interval range(std::size_t i) const { return Interval::around(columns(i, 0), sum_norm(columns.row(i).subspan(1))); }
  /// How far G reaches along a coordinate.
  double slack(std::size_t i) const { return sum_norm(columns.row(i).subspan(kept)); }

  /// Leaves at most this many generators, or one for each row. A flat G stays flat, and units do not matter.
  void reduce(std::size_t most);
};

/// For each z, it holds what either set holds.
PolynomialSet hull(const PolynomialSet& a, const PolynomialSet& b);

}  // namespace setspice::pwa
