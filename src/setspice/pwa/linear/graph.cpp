#include "setspice/pwa/linear/graph.hpp"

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

}  // namespace setspice::pwa
