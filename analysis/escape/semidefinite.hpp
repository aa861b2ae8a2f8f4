#pragma once

#include <functional>
#include <map>

#include "pwa/linear/matrix.hpp"

namespace setspice::analysis {

/// A symmetric matrix that is affine in the unknowns y: the sum of y_k terms[k], where y_0 is 1.
struct Pencil {
  std::map<std::size_t, pwa::Matrix> terms;

  static Pencil constant(const pwa::Matrix& matrix) { return {{{0, matrix}}}; }

  pwa::Matrix at(pwa::Row y) const;
  /// Its image under a linear map.
  Pencil mapped(const std::function<pwa::Matrix(const pwa::Matrix&)>& map) const;
};

Pencil operator+(Pencil a, const Pencil& b);
Pencil operator*(double factor, const Pencil& a);
Pencil operator-(const Pencil& a, const Pencil& b);

/// A semidefinite program: the one place that calls DSDP, by Benson and Ye. Programs are solved one at a time.
class SemidefiniteProgram {
 public:
  std::size_t add_unknown() { return ++unknowns_; }
  /// A symmetric matrix of new unknowns.
  Pencil add_matrix(std::size_t size);
  /// The matrix times a new unknown that is above 0.
  Pencil add_multiple(const pwa::Matrix& matrix);

  void require_positive_definite(Pencil pencil) { demands_.push_back(std::move(pencil)); }

  /// A y with this unknown about as small as it can be. The solver is not trusted: there is none unless Cholesky's
  /// method confirms every demand, with room for rounding.
  std::optional<pwa::Vector> minimise(std::size_t unknown) const;

 private:
  std::size_t unknowns_ = 0;
  std::vector<Pencil> demands_;
};

}  // namespace setspice::analysis
