#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "pwa/linear/real.hpp"

namespace setspice::pwa {

using Variable = std::size_t;

/// The variable whose value is always 1, which makes every affine function a linear one.
inline constexpr Variable one = 0;

struct Term {
  Variable variable = one;
  Real factor;
};

/// A sparse affine function of the variables. As an equation it means "= 0". Terms are sorted, and none is zero.
class Form {
 public:
  Form() = default;
  /// Sums the terms, which may come in any order and repeat.
  explicit Form(std::vector<Term> terms);

  static Form of(Variable variable) { return Form({{variable, 1.0}}); }
  static Form constant(const Real& value) { return Form({{one, value}}); }

  std::span<const Term> terms() const { return terms_; }
  bool is_zero() const { return terms_.empty(); }
  bool is_constant() const { return terms_.empty() || terms_.back().variable == one; }
  Real factor(Variable variable) const;
  Real offset() const { return factor(one); }
  Form without_offset() const { return *this - constant(offset()); }

  /// The number r with *this = r * other, if there is one.
  std::optional<Real> ratio_to(const Form& other) const;

  friend Form operator+(const Form& a, const Form& b);
  friend Form operator*(const Real& factor, Form form);
  friend Form operator-(const Form& a, const Form& b) { return a + -b; }
  Form operator-() const { return -1.0 * *this; }
  Form& operator+=(const Form& other) { return *this = *this + other; }
  bool operator==(const Form& other) const { return (*this - other).is_zero(); }

 private:
  std::vector<Term> terms_;
};

}  // namespace setspice::pwa
