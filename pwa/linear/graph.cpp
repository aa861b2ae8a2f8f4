#include "pwa/linear/graph.hpp"

#include <boost/dynamic_bitset.hpp>
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/strong_components.hpp>

namespace setspice::pwa {

std::vector<std::vector<std::size_t>> strong_components(const Digraph& arcs) {
  if (arcs.empty()) return {};
  boost::adjacency_list<> graph(arcs.size());
  for (std::size_t from = 0; from < arcs.size(); ++from) {
    for (const std::size_t to : arcs[from]) add_edge(from, to, graph);
  }
  std::vector<std::size_t> numbers(arcs.size());
  std::vector<std::vector<std::size_t>> components(boost::strong_components(graph, numbers.data()));
  for (std::size_t vertex = 0; vertex < arcs.size(); ++vertex) components[numbers[vertex]].push_back(vertex);
  return components;
}

std::vector<std::vector<bool>> transitive_closure(const Digraph& arcs) {
  std::vector<boost::dynamic_bitset<>> reached(arcs.size(), boost::dynamic_bitset<>(arcs.size()));
  std::vector<std::vector<bool>> closure(arcs.size(), std::vector<bool>(arcs.size()));
  for (const std::vector<std::size_t>& component : strong_components(arcs)) {
    boost::dynamic_bitset<> all(arcs.size());
    for (const std::size_t from : component) {
      for (const std::size_t to : arcs[from]) all.set(to) |= reached[to];
    }
    for (const std::size_t from : component) {
      reached[from] = all;
      for (std::size_t to = all.find_first(); to < all.size(); to = all.find_next(to)) closure[from][to] = true;
    }
  }
  return closure;
}

}  // namespace setspice::pwa
