#pragma once

#include <optional>

#include "analysis/runtime/budget.hpp"
#include "pwa/sets/initial_set.hpp"

namespace setspice::analysis {

/// y+ = A y + B v, where the disturbance v may be any point of a set at each step. A is stable.
struct DisturbedSystem {
  pwa::Matrix A;
  pwa::Matrix B;
  pwa::InitialSet disturbances;
};

struct Invariant {
  enum class Status { found, empty, undetermined };

  Status status = Status::undetermined;
  pwa::Polyhedron rows;  ///< none is redundant
  pwa::Vector box;       ///< if the set is unbounded, it was taken within |y_i| <= box_i
};

/// The largest set of y from which the constraints hold for ever, whatever the disturbance does. If that is unbounded,
/// it is cut by a box that takes away nothing within +-radii.
///
/// A row c y <= b is followed by c A y <= b - max c B v, and its successors are added until one is redundant (Gilbert
/// and Tan; with disturbances, Gilbert and Kolmanovsky).
/// Given several systems, any of them may act at each step, and the set also shrinks under each.
Invariant maximal_invariant(const std::vector<DisturbedSystem>& systems, const pwa::Polyhedron& constraints,
                            pwa::Row radii, std::size_t max_rows, const Budget& budget);

}  // namespace setspice::analysis
