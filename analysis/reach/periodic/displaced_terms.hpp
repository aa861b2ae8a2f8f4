#pragma once

#include "pwa/polynomial/monomials.hpp"

namespace setspice::analysis {

/// The terms of polynomials in the tolerances z, and in further unknowns w that displace the start.
class DisplacedTerms {
 public:
  /// It has each term of z, each w_j times those of low degree, and the terms of w alone up to `degree`.
  DisplacedTerms(const pwa::Monomials& of_tolerances, std::size_t displacements, std::size_t degree);

  const pwa::Monomials& all() const { return all_; }
  std::size_t term_of_displacement(std::size_t j) const { return 1 + own_->unknowns() + j; }
  /// A polynomial of z, in all terms.
  pwa::Vector embedded(pwa::Row polynomial) const;
  /// The part without w, in the terms of z.
  pwa::Vector free_part(pwa::Row polynomial) const;
  /// What w_j is multiplied by, in the terms of z.
  pwa::Vector factor_of(pwa::Row polynomial, std::size_t j) const;
  /// For each j, the sum of the sizes of the terms whose first displacement is w_j.
  pwa::Vector sizes_by_displacement(pwa::Row polynomial) const;

 private:
  const pwa::Monomials* own_;
  pwa::Monomials all_;
  std::vector<std::size_t> places_;  ///< of each term of z
};

}  // namespace setspice::analysis
