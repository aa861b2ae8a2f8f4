#include "pwa/polynomial/monomials.hpp"

#include <map>
#include <numeric>

namespace setspice::pwa {
namespace {

using Exponents = Monomials::Exponents;

std::size_t degree_of(const Exponents& exponents) {
  return std::accumulate(exponents.begin(), exponents.end(), std::size_t{0});
}

/// For each degree, the terms and their places. The order puts z_0 first.
using Levels = std::vector<std::map<Exponents, std::uint32_t, std::greater<>>>;

Levels with_divisors(std::size_t unknowns, const std::vector<Exponents>& wanted) {
  Levels levels(1);
  const auto add = [&](const Exponents& exponents) {
    const std::size_t degree = degree_of(exponents);
    levels.resize(std::max(levels.size(), degree + 1));
    levels[degree].try_emplace(exponents);
  };
  for (const Exponents& exponents : exponents_up_to(unknowns, 1)) add(exponents);
  for (const Exponents& exponents : wanted) add(exponents);
  for (std::size_t degree = levels.size() - 1; degree > 2; --degree) {
    for (const auto& entry : levels[degree]) {
      Exponents divisor = entry.first;
      for (std::uint8_t& exponent : divisor) {
        if (exponent == 0) continue;
        --exponent;
        levels[degree - 1].try_emplace(divisor);
        ++exponent;
      }
    }
  }
  return levels;
}

/// z^e is the sum over k of binomial(e, k) T_|e - 2 k| / 2^e. Calls `visit(share)` with each product in `exponents`.
template <class Visit>
void for_each_share(Exponents& exponents, std::size_t j, double share, const Visit& visit) {
  while (j < exponents.size() && exponents[j] < 2) ++j;
  if (j == exponents.size()) return visit(share);
  const int e = exponents[j];
  double binomial = std::ldexp(1.0, -e);
  for (int k = 0; 2 * k <= e; ++k) {
    exponents[j] = static_cast<std::uint8_t>(e - 2 * k);
    for_each_share(exponents, j + 1, share * binomial * (2 * k == e ? 1 : 2), visit);
    binomial *= static_cast<double>(e - k) / (k + 1);
  }
  exponents[j] = static_cast<std::uint8_t>(e);
}

}  // namespace

Monomials::Monomials(std::size_t unknowns, const std::vector<Exponents>& wanted) {
  Levels levels = with_divisors(unknowns, wanted);
  for (auto& level : levels) {
    firsts_.push_back(size());
    for (auto& [exponents, place] : level) {
      place = static_cast<std::uint32_t>(size());
      exponents_.push_back(exponents);
      squares_.push_back(std::ranges::all_of(exponents, [](int exponent) { return exponent % 2 == 0; }) ? 1 : 0);
    }
  }
  firsts_.push_back(size());

  // Each term is a parent times one unknown, so its products follow from the parent's. No product is the constant.
  std::vector<std::uint32_t> times_unknown(size() * unknowns);
  products_.resize(size());
  std::vector<std::pair<std::size_t, std::size_t>> parents(size());
  for (std::uint32_t term = 0; term < size(); ++term) {
    products_[0].push_back({term, term});
    Exponents divisor = exponents_[term];
    for_each_share(divisor, 0, 1, [&](double share) {
      shares_.push_back({term, divisor == exponents_[term] ? term : levels[degree_of(divisor)].at(divisor), share});
    });
    for (std::size_t j = 0; j < unknowns; ++j) {
      if (divisor[j] == 0) continue;
      --divisor[j];
      parents[term] = {levels[degree_of(divisor)].at(divisor), j};
      times_unknown[parents[term].first * unknowns + j] = term;
      ++divisor[j];
    }
  }
  for (std::size_t term = 1; term < size(); ++term) {
    const auto [parent, j] = parents[term];
    for (const auto [other, result] : products_[parent]) {
      if (const std::uint32_t own = times_unknown[result * unknowns + j]; own != 0)
        products_[term].push_back({other, own});
    }
  }
}

std::span<const Monomials::Product> Monomials::products(std::size_t term, std::size_t degree) const {
  const auto end_before = [&](std::size_t first) {
    return std::ranges::partition_point(products_[term], [&](const Product& own) { return own.result < first; });
  };
  return {end_before(firsts_[degree]), end_before(firsts_[degree + 1])};
}

Interval Monomials::range(Row polynomial) const {
  if (polynomial.empty()) return {};
  Vector parts(polynomial.size());
  for (const auto& [term, part, share] : shares_) {
    if (term >= parts.size()) break;
    parts[part] += share * polynomial[term];
  }
  return Interval::around(parts[0], sum_norm(Row(parts).subspan(1)));
}

double Monomials::value(Row polynomial, Row z) const {
  Vector terms(size(), 1.0);
  for (std::size_t j = 0; j < unknowns(); ++j) {
    for (const auto [other, result] : products_[1 + j]) terms[result] = terms[other] * z[j];
  }
  return dot(polynomial, terms);
}

Vector Monomials::quotient(Row a, Row b) const {
  Vector result(a.begin(), a.end());
  result.resize(size());
  for (std::size_t term = 0; term < size(); ++term) {
    result[term] /= b[0];
    for (const auto [other, product] : products_[term]) {
      if (other > 0 && other < b.size()) result[product] -= result[term] * b[other];
    }
  }
  return result;
}

std::vector<Exponents> exponents_up_to(std::size_t unknowns, std::size_t degree) {
  std::vector<Exponents> all{Exponents(unknowns)};
  for (std::size_t j = 0; j < unknowns; ++j) {
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (degree_of(all[i]) == degree) continue;
      Exponents next = all[i];
      ++next[j];
      all.push_back(std::move(next));
    }
  }
  return all;
}

}  // namespace setspice::pwa
