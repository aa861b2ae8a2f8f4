#pragma once

#include "pwa/hybrid/hybrid.hpp"
#include "pwa/sets/polyhedron.hpp"

namespace setspice::pwa {

/// The mixed logical dynamical form of Bemporad and Morari. Each matrix multiplies [x; u; d; z; 1]: the states, the
/// inputs and the tolerances, the binary auxiliaries, the real ones, and the constant.
struct Mld {
  struct Column {
    std::string name;
    bool is_binary = false;
    Interval range;
    Variable variable = one;  ///< in the system that it came from
  };

  std::vector<Column> columns;
  std::array<std::size_t, 4> counts{};  ///< of x, u, d and z
  Matrix next;
  std::vector<std::string> output_names;
  Matrix outputs;
  Matrix inequalities;  ///< each row is <= 0

  /// The inequalities, over the columns.
  Polyhedron constraints() const;
  std::vector<bool> binaries() const;
};

/// Each gate becomes its clauses, and each clause an inequality. Comparators and choices take big-M bounds from their
/// hints, or else from the ranges of what they depend on. Throws a Refusal if one has no bound.
Mld mld_of(const Hybrid& hybrid);

}  // namespace setspice::pwa
