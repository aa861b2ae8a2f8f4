#include "pwa/linear/matrix.hpp"

#include <Eigen/Dense>
#include <algorithm>
#include <utility>

#include "pwa/linear/profile.hpp"

namespace setspice::pwa {
namespace {

using ByRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Eigen::Map<const ByRows> view(const Matrix& a) {
  return {a.entries().data(), static_cast<Eigen::Index>(a.rows()), static_cast<Eigen::Index>(a.columns())};
}

Eigen::Map<ByRows> target(Matrix& a) {
  return {a.entries().data(), static_cast<Eigen::Index>(a.rows()), static_cast<Eigen::Index>(a.columns())};
}

Matrix from_eigen(const Eigen::MatrixXd& a) {
  Matrix result(static_cast<std::size_t>(a.rows()), static_cast<std::size_t>(a.cols()));
  target(result) = a;
  return result;
}

/// Osborne's similarity by powers of two, which evens out each row against its column.
void balance(Matrix& a) {
  auto m = target(a);
  bool changed = true;
  for (int pass = 0; changed && pass < 100; ++pass) {
    changed = false;
    for (Eigen::Index i = 0; i < m.rows(); ++i) {
      const double diagonal = std::exchange(m(i, i), 0.0);
      const double column = m.col(i).lpNorm<1>();
      const double row = m.row(i).lpNorm<1>();
      if (column == 0 || row == 0) {  // the diagonal entry is an eigenvalue, and the rest does not bear on any
        m.col(i).setZero();
        m.row(i).setZero();
      } else if (const int shift = std::ilogb(row / column) / 2; shift != 0) {
        m.col(i) *= std::ldexp(1.0, shift);
        m.row(i) *= std::ldexp(1.0, -shift);
        changed = true;
      }
      m(i, i) = diagonal;
    }
  }
}

}  // namespace

Matrix Matrix::identity(std::size_t size) {
  Matrix result(size, size);
  for (std::size_t i = 0; i < size; ++i) result(i, i) = 1;
  return result;
}

Matrix Matrix::block(std::size_t top, std::size_t left, std::size_t rows, std::size_t columns) const {
  Matrix result(0, columns);
  result.data_.reserve(rows * columns);
  for (std::size_t i = 0; i < rows; ++i) result.append(row(top + i).subspan(left, columns));
  return result;
}

Matrix Matrix::beside(const Matrix& right) const {
  Matrix result(rows_, columns_ + right.columns_);
  for (std::size_t i = 0; i < rows_; ++i)
    std::ranges::copy(right.row(i), std::ranges::copy(row(i), result.row(i).begin()).out);
  return result;
}

Matrix Matrix::transposed() const {
  Matrix result(columns_, rows_);
  target(result) = view(*this).transpose();
  return result;
}

Matrix Matrix::absolute() const {
  Matrix result = *this;
  for (double& entry : result.data_) entry = std::abs(entry);
  return result;
}

double max_norm(Row row) {
  double norm = 0;
  for (const double entry : row) norm = std::max(norm, std::abs(entry));
  return norm;
}

bool is_finite(Row row) {
  return std::ranges::all_of(row, [](double entry) { return std::isfinite(entry); });
}

Vector scaled(double factor, Row row) {
  Vector result(row.begin(), row.end());
  for (double& entry : result) entry *= factor;
  return result;
}

Matrix operator*(const Matrix& a, const Matrix& b) {
  if (a.rows() >= Profile::large && a.columns() >= Profile::large) {
    if (const Profile left(a); 3 * left.size() < a.entries().size()) return sparse_product(a, left, b);
  }
  Matrix result(a.rows(), b.columns());
  target(result).noalias() = view(a) * view(b);
  return result;
}

Vector operator*(const Matrix& a, Row x) {
  Vector result(a.rows());
  for (std::size_t i = 0; i < a.rows(); ++i) result[i] = dot(a.row(i), x);
  return result;
}

Matrix operator*(double factor, Matrix a) {
  target(a) *= factor;
  return a;
}

Matrix operator+(Matrix a, const Matrix& b) {
  target(a) += view(b);
  return a;
}

std::optional<Matrix> solve(const Matrix& a, const Matrix& b) {
  if (a.rows() == 0) return b;
  const Eigen::VectorXd weights = view(a).rowwise().lpNorm<Eigen::Infinity>().cwiseInverse();
  const Eigen::MatrixXd left = weights.asDiagonal() * view(a);
  const Eigen::MatrixXd right = weights.asDiagonal() * view(b);
  Matrix result = from_eigen(left.partialPivLu().solve(right));
  return is_finite(result.entries()) ? std::optional(std::move(result)) : std::nullopt;
}

std::optional<Vector> solve(const Matrix& a, Row b) {
  Matrix column(b.size(), 1);
  std::ranges::copy(b, column.entries().begin());
  const auto result = solve(a, column);
  if (!result) return {};
  return Vector(result->entries().begin(), result->entries().end());
}

std::vector<std::complex<double>> eigenvalues(Matrix a) {
  if (a.rows() == 0 || !is_finite(a.entries())) return {};
  balance(a);
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(Eigen::MatrixXd(view(a)), false);
  if (solver.info() != Eigen::Success) return {};
  return {solver.eigenvalues().begin(), solver.eigenvalues().end()};
}

Eigensystem eigensystem(const Matrix& a) {
  if (a.rows() == 0 || !is_finite(a.entries())) return {};
  const Eigen::EigenSolver<Eigen::MatrixXd> solver{Eigen::MatrixXd(view(a))};
  if (solver.info() != Eigen::Success) return {};
  return {{solver.eigenvalues().begin(), solver.eigenvalues().end()},
          from_eigen(solver.pseudoEigenvectors().transpose())};
}

Matrix triangular_factor(const Matrix& a) {
  if (a.rows() <= a.columns()) return a;
  const Eigen::HouseholderQR<Eigen::MatrixXd> qr{Eigen::MatrixXd(view(a))};
  return from_eigen(qr.matrixQR().topRows(qr.cols()).triangularView<Eigen::Upper>());
}

std::optional<SchurForm> schur_form(const Matrix& a, Row scales) {
  constexpr int most_passes = 20;
  if (a.rows() == 0 || !is_finite(a.entries())) return {};
  Eigen::VectorXd p = Eigen::Map<const Eigen::VectorXd>(scales.data(), view(a).rows());
  Eigen::MatrixXd m = p.cwiseInverse().asDiagonal() * view(a) * p.asDiagonal();
  bool changed = true;
  for (int pass = 0; pass < most_passes && std::exchange(changed, false); ++pass) {
    for (Eigen::Index i = 0; i < m.rows(); ++i) {
      const double diagonal = std::exchange(m(i, i), 0.0);
      const double factor = std::sqrt(m.row(i).norm() / m.col(i).norm());
      if (std::isnormal(factor) && std::abs(factor - 1) > 0.1) {
        m.col(i) *= factor;
        m.row(i) /= factor;
        p[i] *= factor;
        changed = true;
      }
      m(i, i) = diagonal;
    }
  }
  const Eigen::ComplexSchur<Eigen::MatrixXd> schur(m);
  if (schur.info() != Eigen::Success) return {};
  const auto by_rows = [](const Eigen::MatrixXcd& matrix) {
    const Eigen::MatrixXcd transposed = matrix.transpose();
    return std::vector(transposed.data(), transposed.data() + transposed.size());
  };
  return SchurForm{{p.begin(), p.end()}, by_rows(schur.matrixU()), by_rows(schur.matrixT())};
}

int orientation(const Matrix& a) {
  if (a.rows() == 0) return 1;
  const Eigen::VectorXd weights = view(a).rowwise().lpNorm<Eigen::Infinity>().cwiseInverse();
  const Eigen::PartialPivLU<Eigen::MatrixXd> lu(Eigen::MatrixXd(weights.asDiagonal() * view(a)));
  auto sign = static_cast<int>(lu.permutationP().determinant());
  for (const double pivot : lu.matrixLU().diagonal()) sign *= pivot > 0 ? 1 : pivot < 0 ? -1 : 0;
  return sign;
}

bool is_positive_definite(const Matrix& symmetric) {
  return is_finite(symmetric.entries()) && Eigen::MatrixXd(view(symmetric)).llt().info() == Eigen::Success;
}

std::optional<Vector> normal_of(const Matrix& directions, double noise) {
  // Gram-Schmidt, longest first; the normal is what is left of the unit vector that survives best.
  ByRows rest = view(directions);
  ByRows complement = ByRows::Identity(rest.cols(), rest.cols());
  Eigen::Index longest = 0;
  for (Eigen::Index k = 1; k < rest.cols(); ++k) {
    if (rest.rows() == 0 || rest.rowwise().norm().maxCoeff(&longest) <= noise) return {};
    const Eigen::RowVectorXd unit = rest.row(longest).normalized();
    for (ByRows* part : {&rest, &complement}) {
      for (auto row : part->rowwise()) row -= row.dot(unit) * unit;
    }
  }
  complement.rowwise().norm().maxCoeff(&longest);
  const Eigen::RowVectorXd normal = complement.row(longest).normalized();
  return Vector(normal.begin(), normal.end());
}

/// It has if K x < x for some x > 0 (Collatz and Wielandt). The solution of (I - K) x = 1 is one, if any is.
bool is_contraction(const Matrix& nonnegative) {
  const std::size_t n = nonnegative.rows();
  if (n == 0 || !is_finite(nonnegative.entries())) return n == 0;
  constexpr double margin = 1 + 1e-9;
  const auto x = solve(Matrix::identity(n) + -margin * nonnegative, Vector(n, 1.0));
  return x && std::ranges::equal(nonnegative * *x, *x, [](double image, double own) { return own > 0 && image < own; });
}

}  // namespace setspice::pwa
