#pragma once

#include <string>
#include <vector>

#include "pwa/linear/interval.hpp"
#include "pwa/linear/refusal.hpp"
#include "pwa/sets/polyhedron.hpp"

namespace setspice::pwa {

/// A bounded, non-empty polytope of states in its own dimension: x = M z + c, for z in [-1, 1]^d and in `cuts`.
///
/// Each unknown z_j is a signal that the deck bounds, scaled to its range, so the set is of order one in any units.
struct InitialSet {
  Matrix M;
  Vector c;
  Polyhedron cuts;

  /// What an unknown stands for: name = row x + shift = centre + radius z.
  struct Axis {
    std::string name;
    Vector row;
    double shift = 0;
    double centre = 0;
    double radius = 0;
  };
  std::vector<Axis> axes;
  /// Pairs of rows that pin the directions in which the set is flat.
  Polyhedron flat;
  std::vector<std::size_t> resting;  ///< the states that the bounds left free

  /// The one state x.
  static InitialSet point(Row x);
  /// centre +- radii, with an unknown for each radius above 0.
  static InitialSet box(Row centre, Row radii);

  std::size_t dimension() const { return M.columns(); }
  Vector state_at(Row z) const;
  /// Of one state, were it not for the cuts.
  Interval range_of(std::size_t state) const { return Interval::around(c[state], sum_norm(M.row(state))); }
  /// A polyhedron of unknowns, as one of states.
  Polyhedron to_states(const Polyhedron& unknowns) const;
};

/// A demand on the initial state: sign * (row x + shift) <= bound, where `name` = row x + shift.
struct InitialBound {
  std::string name;
  Vector row;
  double shift = 0;
  double sign = 1;
  double bound = 0;
};

/// A set is empty or else unbounded.
class BadSet : public Refusal {
 public:
  BadSet(bool is_empty, const std::string& message, std::string hint)
      : Refusal(message, std::move(hint)), is_empty_(is_empty) {}
  bool is_empty() const { return is_empty_; }

 private:
  bool is_empty_;
};

/// The states that meet the bounds. States that they leave free are taken from `rest`.
/// Throws a BadSet.
InitialSet make_initial_set(std::vector<InitialBound> bounds, Row rest);

/// Seeded points that are spread evenly over the unknowns of the set.
Matrix sample_unknowns(const InitialSet& set, std::size_t count);

}  // namespace setspice::pwa
