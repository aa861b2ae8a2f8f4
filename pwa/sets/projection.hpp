#pragma once

#include <optional>

#include "pwa/sets/polyhedron.hpp"

namespace setspice::pwa {

/// The projection of a polytope {(y, u) in the unit cube : A (y, u) <= b} on its first coordinates y.
class Projection {
 public:
  /// The polytope must outlive it.
  Projection(const Polyhedron& polytope, std::size_t dimension);

  /// Nothing if the solver fails.
  std::optional<bool> contains(Row y) const;
  /// Its rows within the cube, for few dimensions. Corners of the cube are cut off until all that are left have a u.
  std::optional<Polyhedron> rows() const;

 private:
  /// The rows, weighted by the duals of the deepest u, give a half-space that holds the projection and not y.
  struct Verdict {
    bool inside = true;
    Vector normal;
    double bound = 0;
  };
  std::optional<Verdict> test(Row y) const;

  const Polyhedron* polytope_;
  std::size_t dimension_;
  Matrix hidden_;  ///< the columns of u
};

}  // namespace setspice::pwa
