#pragma once

#include "pwa/linear/matrix.hpp"

namespace setspice::pwa {

/// {z : A z <= b}.
struct Polyhedron {
  Matrix A;
  Vector b;

  Polyhedron() = default;
  explicit Polyhedron(std::size_t dimension) : A(0, dimension) {}
  /// [-1, 1] in each coordinate.
  static Polyhedron cube(std::size_t dimension);

  std::size_t dimension() const { return A.columns(); }
  std::size_t size() const { return b.size(); }

  void add(Row a, double bound) {
    A.append(a);
    b.push_back(bound);
  }
  /// Adds the row scaled to a largest entry of 1.
  void add_normalised(Row a, double bound);
  void add_all(const Polyhedron& other);
  bool contains(Row z, double tolerance = 0) const;
};

/// A unit for each coordinate in which the entries of [A b] are as even as they can be (geometric scaling).
Vector natural_units(const Polyhedron& polyhedron);

/// The same set over z_i / unit_i, with normalised rows.
Polyhedron in_units(const Polyhedron& polyhedron, Row units);

}  // namespace setspice::pwa
