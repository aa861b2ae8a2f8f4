#include "analysis/reach/periodic/displaced_terms.hpp"

#include <algorithm>
#include <map>

namespace setspice::analysis {
namespace {

using namespace pwa;
using Exponents = Monomials::Exponents;

Exponents padded(Exponents exponents, std::size_t size) {
  exponents.resize(size);
  return exponents;
}

std::vector<Exponents> wanted_terms(const Monomials& own, std::size_t displacements, std::size_t degree) {
  constexpr std::size_t cheap_products = 48;
  const std::size_t d = own.unknowns();
  std::size_t factors = own.first_of_degree(std::min<std::size_t>(own.degree(), 1) + 1);
  for (std::size_t k = 2;
       k <= own.degree() && own.first_of_degree(k + 1) * displacements <= cheap_products + own.size(); ++k)
    factors = own.first_of_degree(k + 1);
  std::vector<Exponents> wanted;
  for (std::size_t term = 0; term < own.size(); ++term) {
    const Exponents exponents = wanted.emplace_back(padded(own.exponents()[term], d + displacements));
    for (std::size_t j = 0; j < displacements && term < factors; ++j) wanted.emplace_back(exponents)[d + j] = 1;
  }
  for (const Exponents& exponents : exponents_up_to(displacements, degree))
    std::ranges::copy(exponents, wanted.emplace_back(d + displacements).begin() + static_cast<std::ptrdiff_t>(d));
  return wanted;
}

}  // namespace

DisplacedTerms::DisplacedTerms(const Monomials& of_tolerances, std::size_t displacements, std::size_t degree)
    : own_(&of_tolerances),
      all_(of_tolerances.unknowns() + displacements, wanted_terms(of_tolerances, displacements, degree)) {
  std::map<Exponents, std::size_t> places;
  for (const Exponents& exponents : all_.exponents()) places.emplace(exponents, places.size());
  for (const Exponents& exponents : own_->exponents()) places_.push_back(places.at(padded(exponents, all_.unknowns())));
}

Vector DisplacedTerms::embedded(Row polynomial) const {
  Vector result(all_.size());
  for (std::size_t term = 0; term < polynomial.size(); ++term) result[places_[term]] = polynomial[term];
  return result;
}

Vector DisplacedTerms::free_part(Row polynomial) const {
  Vector result;
  for (const std::size_t place : places_) result.push_back(polynomial[place]);
  return result;
}

Vector DisplacedTerms::factor_of(Row polynomial, std::size_t j) const {
  Vector quotient(all_.size());
  for (const auto [other, result] : all_.products(term_of_displacement(j))) quotient[other] = polynomial[result];
  return free_part(quotient);
}

Vector DisplacedTerms::sizes_by_displacement(Row polynomial) const {
  Vector sizes(all_.unknowns() - own_->unknowns());
  for (std::size_t term = 0; term < all_.size(); ++term) {
    const auto powers = std::span(all_.exponents()[term]).subspan(own_->unknowns());
    const auto first = std::ranges::find_if(powers, [](int power) { return power > 0; });
    if (first != powers.end()) sizes[first - powers.begin()] += std::abs(polynomial[term]);
  }
  return sizes;
}

}  // namespace setspice::analysis
