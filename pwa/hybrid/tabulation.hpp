#pragma once

#include "pwa/hybrid/hybrid.hpp"
#include "pwa/sets/polyhedron.hpp"

namespace setspice::pwa {

/// A piecewise-affine system in discrete time, with all its modes written out.
struct Tabulation {
  /// The maps multiply [x; u; 1].
  struct Cell {
    Polyhedron rows;  ///< over [x; u]
    std::vector<bool> strict;
    Matrix next;
    Matrix outputs;
  };

  std::vector<Hybrid::Quantity> variables;  ///< the states x, then u: the tolerances and the inputs
  std::size_t states = 0;
  std::vector<std::string> outputs;
  Polyhedron input_set;  ///< over u, beyond their ranges
  std::vector<Cell> cells;
};

/// One Boolean for each cell, and one choice for each cell and value.
Hybrid hybrid_of(const Tabulation& table);

}  // namespace setspice::pwa
