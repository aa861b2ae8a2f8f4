#pragma once

#include "pwa/linear/matrix.hpp"

namespace setspice::pwa {

struct ComplexMatrix {
  Matrix real;
  Matrix imag;

  std::complex<double> operator()(std::size_t i, std::size_t j) const { return {real(i, j), imag(i, j)}; }
  /// The size of each entry.
  Matrix absolute() const;
};

ComplexMatrix operator*(const ComplexMatrix& a, const ComplexMatrix& b);
ComplexMatrix operator*(const ComplexMatrix& a, const Matrix& b);
ComplexMatrix operator*(const Matrix& a, const ComplexMatrix& b);

/// Coordinates y = inverse x, in which a matrix is as nearly diagonal as well-conditioned vectors allow.
struct ModalBasis {
  ComplexMatrix vectors;  ///< as columns, each with 1 as its greatest share of a state's size
  ComplexMatrix inverse;
};

/// Schur's form, with each entry above the diagonal removed where that takes no large transformation (Bavely and
/// Stewart, 1979). So repeated eigenvalues stay coupled, as do those that the time `horizon` cannot tell apart. `sizes`
/// are typical of the states.
ModalBasis modal_basis(const Matrix& a, Row sizes, double horizon);

}  // namespace setspice::pwa
