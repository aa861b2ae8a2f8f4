#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace setspice::analysis {

/// The graph of evolution: which cells the reach set may pass through, and in what order. It is outer: every trajectory
/// follows a path of it, but not every path is a trajectory.
struct Graph {
  struct Node {
    enum class Kind { start, cell, infeasible, target };

    Kind kind = Kind::cell;
    std::string name;
  };

  struct Arc {
    std::size_t from = 0;
    std::size_t to = 0;
    std::size_t steps = 0;     ///< the weight: from when `from` can first be entered to when the arc can first be taken
    bool is_spurious = false;  ///< merging made it up: no path through it is feasible
  };

  std::vector<Node> nodes;
  std::vector<Arc> arcs;
};

}  // namespace setspice::analysis
