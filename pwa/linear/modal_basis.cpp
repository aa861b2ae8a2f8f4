#include "pwa/linear/modal_basis.hpp"

namespace setspice::pwa {
namespace {

using Complex = std::complex<double>;

/// A greater one parts more modes, but makes their vectors more nearly parallel, so that bounds in them cancel less.
constexpr double greatest_multiplier = 4;
/// Between eigenvalues that differ by this share of the larger, a great one only comes from the scaling.
constexpr double distinct_share = 0.7;
constexpr double greatest_for_distinct = 1000;

/// The Schur vectors V, their inverse W and T = W A V, while multiples of one vector are added to later ones.
class Decoupling {
 public:
  Decoupling(std::size_t n, SchurForm form, double horizon)
      : n_(n), T_(std::move(form.T)), V_(std::move(form.U)), W_(n * n) {
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j) {
        W_[j * n + i] = std::conj(V_[i * n + j]) / form.scales[i];
        V_[i * n + j] *= form.scales[i];
      }
    }
    for (std::size_t j = 1; j < n; ++j) {
      for (std::size_t i = j; i-- > 0;) remove(i, j, horizon);
    }
  }

  ModalBasis normalised(Row sizes) const {
    ModalBasis basis{{{n_, n_}, {n_, n_}}, {{n_, n_}, {n_, n_}}};
    for (std::size_t j = 0; j < n_; ++j) {
      Complex greatest;
      for (std::size_t i = 0; i < n_; ++i) {
        if (const Complex share = V_[i * n_ + j] / sizes[i]; std::norm(share) > std::norm(greatest)) greatest = share;
      }
      for (std::size_t i = 0; i < n_; ++i) {
        set(basis.vectors, i, j, V_[i * n_ + j] / greatest);
        set(basis.inverse, j, i, W_[j * n_ + i] * greatest);
      }
    }
    return basis;
  }

 private:
  static void set(ComplexMatrix& matrix, std::size_t i, std::size_t j, Complex value) {
    matrix.real(i, j) = value.real();
    matrix.imag(i, j) = value.imag();
  }

  /// The similarity by I + x e_i e_j', with the x that makes T_ij vanish.
  void remove(std::size_t i, std::size_t j, double horizon) {
    const Complex gap = T_[j * n_ + j] - T_[i * n_ + i];
    const bool is_distinct =
        std::abs(gap) > distinct_share * std::max(std::abs(T_[i * n_ + i]), std::abs(T_[j * n_ + j]));
    if (!(std::abs(T_[i * n_ + j]) < (is_distinct ? greatest_for_distinct : greatest_multiplier) * std::abs(gap)) ||
        std::abs(gap) * horizon < 1)
      return;
    const Complex x = T_[i * n_ + j] / gap;
    for (std::size_t k = 0; k <= i; ++k) T_[k * n_ + j] += x * T_[k * n_ + i];
    for (std::size_t k = j; k < n_; ++k) T_[i * n_ + k] -= x * T_[j * n_ + k];
    for (std::size_t k = 0; k < n_; ++k) {
      V_[k * n_ + j] += x * V_[k * n_ + i];
      W_[i * n_ + k] -= x * W_[j * n_ + k];
    }
  }

  std::size_t n_;
  std::vector<Complex> T_;
  std::vector<Complex> V_;
  std::vector<Complex> W_;
};

/// The states themselves.
SchurForm plain_form(Row sizes) {
  const std::size_t n = sizes.size();
  SchurForm form{{sizes.begin(), sizes.end()}, std::vector<Complex>(n * n), std::vector<Complex>(n * n)};
  for (std::size_t i = 0; i < n; ++i) form.U[i * n + i] = 1;
  return form;
}

}  // namespace

Matrix ComplexMatrix::absolute() const {
  Matrix result = real;
  for (std::size_t i = 0; double& entry : result.entries()) {
    const double other = imag.entries()[i++];
    entry = std::sqrt(entry * entry + other * other);
  }
  return result;
}

ComplexMatrix operator*(const ComplexMatrix& a, const ComplexMatrix& b) {
  return {a.real * b.real + -1 * (a.imag * b.imag), a.real * b.imag + a.imag * b.real};
}

ComplexMatrix operator*(const ComplexMatrix& a, const Matrix& b) { return {a.real * b, a.imag * b}; }

ComplexMatrix operator*(const Matrix& a, const ComplexMatrix& b) { return {a * b.real, a * b.imag}; }

ModalBasis modal_basis(const Matrix& a, Row sizes, double horizon) {
  std::optional<SchurForm> form = schur_form(a, sizes);
  return Decoupling(a.rows(), form ? std::move(*form) : plain_form(sizes), horizon).normalised(sizes);
}

}  // namespace setspice::pwa
