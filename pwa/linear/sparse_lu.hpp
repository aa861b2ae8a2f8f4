#pragma once

#include <complex>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace setspice::pwa {

using Complex = std::complex<double>;

/// Where a square sparse matrix may have entries, with an order of elimination that keeps it sparse.
class SparsePattern {
 public:
  SparsePattern() = default;
  /// Each entry is a row and a column. Those that repeat are summed.
  SparsePattern(std::size_t size, const std::vector<std::pair<std::size_t, std::size_t>>& entries);

 private:
  template <class Number>
  friend class SparseLu;
  struct Analysis;
  std::shared_ptr<Analysis> analysis_;
};

/// The LU factors of matrices of one pattern, real or complex: the one place that calls KLU (Davis and Palamadai
/// Natarajan, 2010). An object serves one thread at a time.
template <class Number>
class SparseLu {
 public:
  explicit SparseLu(const SparsePattern& pattern);
  ~SparseLu();
  SparseLu(const SparseLu&) = delete;
  SparseLu& operator=(const SparseLu&) = delete;

  /// The values are in the order of the pattern's entries. False if the matrix is singular.
  /// The last pivots are kept while they are safe, and so are the factors if nothing has changed.
  bool factor(std::span<const Number> values);
  /// In place. `columns` holds any number of right-hand sides, one after the other.
  void solve(std::span<Number> columns) const;
  /// The sign of the determinant of a real matrix.
  int orientation() const;

 private:
  struct Factors;
  std::shared_ptr<SparsePattern::Analysis> analysis_;
  std::unique_ptr<Factors> factors_;
};

}  // namespace setspice::pwa
