#pragma once

#include <functional>

#include "analysis/envelope/differential_inclusion.hpp"
#include "pwa/sets/grid.hpp"

namespace setspice::analysis {

/// Where the trajectories from one cell go. Each that stays within the limits is later in one of the `next` cells.
struct CellTransition {
  std::vector<std::size_t> next;
  bool may_leave = false;
  double duration = 0;
};

/// Follows the cells of a grid through a field, within limits over the same coordinates. The successors are outer: none
/// is missed.
class SuccessorFinder {
 public:
  /// Is shown boxes that hold the trajectories on their way, each with the field there, if that is known.
  using Watcher = std::function<void(const pwa::Box&, const std::optional<LocalInclusion>&, double time)>;
  using CellTest = std::function<bool(std::size_t)>;

  /// All must outlive it.
  SuccessorFinder(DifferentialInclusion& field, const pwa::Grid& grid, const pwa::Polyhedron& limits)
      : field_(field), grid_(grid), limits_(limits) {}

  /// Face lifting, rounded outward: to each neighbour that the flow may cross over to.
  CellTransition lift(std::size_t cell, const Watcher& watch);
  /// Carries the cell along the flow until it lies in known cells, has grown too wide, or has taken `most_steps`.
  /// If nobody watches, it also ends where it may leave the limits.
  CellTransition serialise(std::size_t cell, std::size_t most_steps, const CellTest& is_known, const Watcher& watch);

  bool is_beyond_limits(const pwa::Box& box) const;

 private:
  struct Step {
    double length = 0;
    pwa::Box tube;
    LocalInclusion local;
  };

  std::optional<Step> step_from(const pwa::Box& box, const LocalInclusion& guess);
  bool may_leave(const pwa::Box& box, const LocalInclusion& local) const;
  std::vector<std::size_t> cover(const pwa::Box& box) const;

  DifferentialInclusion& field_;
  const pwa::Grid& grid_;
  const pwa::Polyhedron& limits_;
};

}  // namespace setspice::analysis
