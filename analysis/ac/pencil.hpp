#pragma once

#include <vector>

#include "pwa/linear/sparse_lu.hpp"

namespace setspice::analysis {

/// The equations (G + j f C) x = b, for any frequency f. An entry holds G as its real part and C as its imaginary part.
///
/// Each variable that an equation merely defines, such as a capacitor's current, is substituted once. What is left is
/// about as large as SPICE's own matrix.
class Pencil {
 public:
  using Entries = std::vector<std::pair<std::size_t, std::size_t>>;

  Pencil(const Entries& entries, const std::vector<pwa::Complex>& values, std::vector<pwa::Complex> right);

  /// False if the equations are singular there.
  bool solve(double frequency, std::vector<pwa::Complex>& solution);

 private:
  using Row = std::vector<std::pair<std::size_t, pwa::Complex>>;

  bool substitute(std::size_t row, std::vector<std::vector<std::size_t>>& users);

  std::vector<Row> rows_;
  std::vector<pwa::Complex> right_;
  std::vector<std::pair<std::size_t, std::size_t>> defined_;  ///< each variable, and the row that it is then equal to
  std::vector<std::size_t> kept_rows_;
  std::vector<std::size_t> kept_variables_;
  std::vector<pwa::Complex> values_;
  std::vector<pwa::Complex> work_;
  std::unique_ptr<pwa::SparseLu<pwa::Complex>> lu_;
};

}  // namespace setspice::analysis
