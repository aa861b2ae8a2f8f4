#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace setspice::pwa {

using Vector = std::vector<double>;
using Row = std::span<const double>;

/// A dense matrix, stored by rows. The heavy operations are Eigen's, which only matrix.cpp includes.
class Matrix {
 public:
  Matrix() = default;
  Matrix(std::size_t rows, std::size_t columns) : rows_(rows), columns_(columns), data_(rows * columns) {}
  static Matrix identity(std::size_t size);

  std::size_t rows() const { return rows_; }
  std::size_t columns() const { return columns_; }
  double& operator()(std::size_t i, std::size_t j) { return data_[i * columns_ + j]; }
  double operator()(std::size_t i, std::size_t j) const { return data_[i * columns_ + j]; }
  std::span<double> row(std::size_t i) { return {data_.data() + i * columns_, columns_}; }
  Row row(std::size_t i) const { return {data_.data() + i * columns_, columns_}; }
  std::span<double> entries() { return data_; }
  Row entries() const { return data_; }

  void append(Row row) {
    data_.insert(data_.end(), row.begin(), row.end());
    ++rows_;
  }

  Matrix block(std::size_t top, std::size_t left, std::size_t rows, std::size_t columns) const;
  /// With the columns of `right` after its own.
  Matrix beside(const Matrix& right) const;
  Matrix transposed() const;
  Matrix absolute() const;

 private:
  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  Vector data_;
};

/// Over the length of `a`; `b` may be longer.
inline double dot(Row a, Row b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
  return sum;
}

/// The sum of |a_i b_i|, to which the rounding error of dot(a, b) is proportional.
inline double absolute_dot(Row a, Row b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += std::abs(a[i] * b[i]);
  return sum;
}

double max_norm(Row row);
double sum_norm(Row row);
inline double two_norm(Row row) { return std::sqrt(dot(row, row)); }
/// The sum of |a_i - factor b_i|, over the length of `a`.
double sum_distance(Row a, double factor, Row b);
/// sum += factor * row
void add_scaled(std::span<double> sum, double factor, Row row);
/// sum = factors * rows
void combine_rows(std::span<double> sum, Row factors, const Matrix& rows);
bool is_finite(Row row);
Vector scaled(double factor, Row row);

/// A large product skips the zeros of its factors, if they have many.
Matrix operator*(const Matrix& a, const Matrix& b);
Vector operator*(const Matrix& a, Row x);
Matrix operator*(double factor, Matrix a);
Matrix operator+(Matrix a, const Matrix& b);

/// The solution X of A X = B, unless A is singular.
std::optional<Matrix> solve(const Matrix& a, const Matrix& b);
std::optional<Vector> solve(const Matrix& a, Row b);

/// Computed after balancing, so the units of the states do not matter. Empty if the iteration fails.
std::vector<std::complex<double>> eigenvalues(Matrix a);

/// A complex pair takes two places: the value s + i w with w > 0 and the real part of its vector, then the conjugate
/// and the imaginary part.
struct Eigensystem {
  std::vector<std::complex<double>> values;
  Matrix vectors;  ///< as rows
};
/// The entries should be of even size. Empty if the iteration fails.
Eigensystem eigensystem(const Matrix& a);

/// A matrix R with no more rows than columns and |R x| = |A x| for every x.
Matrix triangular_factor(const Matrix& a);

/// A = P (U T U*) / P, with U unitary, T upper triangular, and a diagonal P that balances A. The matrices are by rows.
struct SchurForm {
  Vector scales;
  std::vector<std::complex<double>> U;
  std::vector<std::complex<double>> T;
};
/// The balancing starts from the given scales. Nothing if the iteration fails.
std::optional<SchurForm> schur_form(const Matrix& a, Row scales);

/// The sign of the determinant.
int orientation(const Matrix& a);

bool is_positive_definite(const Matrix& symmetric);

/// Whether a matrix with no negative entry is shown to have a spectral radius below 1.
bool is_contraction(const Matrix& nonnegative);

/// The solution of X = loop X + open, where no entry is negative. It bounds every X with X <= loop X + open. Nothing
/// unless the spectral radius of `loop` is below 1.
std::optional<Matrix> solve_nonnegative(Matrix loop, Matrix open);

/// The unit vector that all rows are normal to, unless they span less than a hyperplane or nothing above `noise`.
std::optional<Vector> normal_of(const Matrix& directions, double noise);

}  // namespace setspice::pwa
