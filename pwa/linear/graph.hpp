#pragma once

#include <cstddef>
#include <vector>

namespace setspice::pwa {

/// For each vertex, those that its arcs lead to.
using Digraph = std::vector<std::vector<std::size_t>>;

/// The strongly connected components, by Tarjan's algorithm. Each is sorted, and comes after all that it leads to.
std::vector<std::vector<std::size_t>> strong_components(const Digraph& arcs);

/// For each vertex, whether a path of at least one arc leads to each other.
std::vector<std::vector<bool>> transitive_closure(const Digraph& arcs);

}  // namespace setspice::pwa
