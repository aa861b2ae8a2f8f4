#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pwa/linear/interval.hpp"
#include "pwa/linear/matrix.hpp"

namespace setspice::pwa {

/// The terms that polynomials of the unknowns z in [-1, 1]^d keep: any set that holds each divisor of its members.
///
/// They are sorted by degree. Term 0 is the constant, and term 1 + j is z_j. A polynomial is a row of coefficients,
/// which may end early.
class Monomials {
 public:
  using Exponents = std::vector<std::uint8_t>;

  /// The product of a term and `other` is `result`.
  struct Product {
    std::uint32_t other = 0;
    std::uint32_t result = 0;
  };

  /// A term has this share of the product of Chebyshev's polynomials whose degrees are the exponents of `part`.
  struct Share {
    std::uint32_t term = 0;
    std::uint32_t part = 0;
    double share = 0;
  };

  /// The linear terms, the wanted ones, and their divisors.
  explicit Monomials(std::size_t unknowns, const std::vector<Exponents>& wanted = {});

  std::size_t unknowns() const { return exponents_.front().size(); }
  std::size_t size() const { return exponents_.size(); }
  const std::vector<Exponents>& exponents() const { return exponents_; }
  std::size_t degree() const { return firsts_.size() - 2; }
  /// The first term of a degree. For one more than the greatest, it is the size.
  std::size_t first_of_degree(std::size_t degree) const { return firsts_[degree]; }
  /// Whether the term is a square, and so never negative.
  bool is_square(std::size_t term) const { return squares_[term] != 0; }
  /// Those of its products that are kept, by ascending `other`.
  std::span<const Product> products(std::size_t term) const { return products_[term]; }
  /// Those whose result is among the terms of one degree.
  std::span<const Product> products(std::size_t term, std::size_t degree) const;

  /// By ascending term. The sizes of the coefficients in that basis add up to far less where a polynomial oscillates.
  const std::vector<Share>& chebyshev_shares() const { return shares_; }

  /// An outer bound.
  Interval range(Row polynomial) const;
  double value(Row polynomial, Row z) const;
  /// The first terms of the power series of a / b. The constant of b must not be 0.
  Vector quotient(Row a, Row b) const;

 private:
  std::vector<Exponents> exponents_;
  std::vector<std::size_t> firsts_;
  std::vector<char> squares_;
  std::vector<Share> shares_;
  std::vector<std::vector<Product>> products_;
};

/// All exponents up to a total degree.
std::vector<Monomials::Exponents> exponents_up_to(std::size_t unknowns, std::size_t degree);

}  // namespace setspice::pwa
