#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "pwa/linear/form.hpp"

namespace setspice::mna {

using pwa::Form;
using pwa::Real;

/// Two breaks at one place, the first belonging above and the second below, enclose a single point.
struct Break {
  Real at;
  bool belongs_below = true;

  bool precedes(const Break& other) const {
    const int order = (at - other.at).sign();
    return order < 0 || (order == 0 && !belongs_below && other.belongs_below);
  }
};

struct Vertex {
  Real x;
  Real y;
};

/// A function that is one affine form or another, as one linear form, its direction, lies between one pair of breaks
/// or another. Laws of one variable are closed under every PWL operation, so each needs only one selector.
struct Piecewise {
  Form direction;
  std::vector<Break> breaks;
  std::vector<Form> pieces;  ///< one more than breaks

  /// Through vertices whose x never descend. A repeated x is a jump.
  static Piecewise through(const Form& x, const std::vector<Vertex>& vertices);

  /// The same function along a multiple of its direction, if `other` is one.
  std::optional<Piecewise> along(const Form& other) const;
  /// The same function with these breaks, which include its own.
  Piecewise refined(const std::vector<Break>& finer) const;
  /// Without the breaks at which nothing happens.
  Piecewise simplified() const;

  /// The piece above minus the piece below, on the threshold `at`.
  Form jump(std::size_t below, std::size_t above, const Real& at) const;
  bool is_continuous() const;
  /// Whether it depends on nothing but its direction.
  bool is_univariate() const;
  /// For a univariate function: 1 where it is below 0, or unless `strict`, at 0. Elsewhere 0.
  Piecewise indicator(bool strict) const;
  /// For a continuous univariate function: a vertex on each break, and one on each end segment.
  std::vector<Vertex> vertices() const;

  bool operator==(const Piecewise& other) const;
};

std::vector<Break> merged(const std::vector<Break>& a, const std::vector<Break>& b);

/// Applies an operation piece by piece to functions of one direction.
Piecewise combine(const std::vector<Piecewise>& parts, const std::function<Form(const std::vector<Form>&)>& operation);

}  // namespace setspice::mna
