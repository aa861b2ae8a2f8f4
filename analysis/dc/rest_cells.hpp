#pragma once

// Every DC solution, for every parameter in a box.

#include <memory>

#include "analysis/dc/rest_enclosure.hpp"

namespace setspice::analysis {

/// A box of the parameters, and some of the solutions over it. Further coordinates may follow the parameters.
struct RestCell {
  enum class Kind {
    only,        ///< the circuit has no other solution, in whatever mode that is
    branch,      ///< the solution in the guess's mode, wherever its guards hold
    unresolved,  ///< of the solutions here, only `ranges` is known
  };

  Kind kind = Kind::only;
  pwa::Box box;
  RestPoint guess;
  /// Of a branch: the laws' arguments, within which it is the only solution. It is missing if the mode has no other.
  /// If unresolved: the forms that were asked for.
  std::shared_ptr<const pwa::Box> ranges;
};

struct RestCover {
  std::vector<RestCell> cells;
  std::string gap;  ///< why some solutions may lie in no cell, if they may
};

/// `guess` is a solution for some parameters in the box, if one is known.
RestCover cover_solutions(const SparseEquations& equations, const pwa::Box& box, const RestPoint& guess,
                          const std::vector<pwa::Form>& asked, const Budget& budget);

/// The solutions of a cell, in each mode that they may be in.
struct CellEnclosure {
  struct OpenGuard {
    pwa::AffineForm excess;
    const SparseEquations::GuardRow* row = nullptr;
    std::size_t selector = 0;
  };
  struct Mode {
    RestEnclosure solution;
    std::vector<OpenGuard> open;  ///< the guards that may be broken
  };

  std::vector<Mode> modes;  ///< none if the cell has no solution
  bool is_proved = false;
  pwa::Vector scores;  ///< if not: of the parameters whose width is the cause

  /// The cell's guess becomes the solution at its centre.
  CellEnclosure(const SparseEquations& equations, RestSolver& solver, RestCell& cell);
};

pwa::Vector centre_of(const pwa::Box& box);

}  // namespace setspice::analysis
