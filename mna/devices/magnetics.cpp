#include "mna/devices/magnetics.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <map>
#include <unordered_map>

namespace setspice::mna {
namespace {

using netlist::Coupling;
using pwa::Real;
using Square = std::vector<std::vector<Real>>;

/// The pivots of Gaussian elimination in order, unless the matrix is not positive semidefinite.
std::optional<std::vector<std::size_t>> spanning_rows(Square k) {
  std::vector<std::size_t> pivots;
  for (std::size_t p = 0; p < k.size(); ++p) {
    if (k[p][p].sign() < 0) return {};
    if (!k[p][p].is_zero()) pivots.push_back(p);
    for (std::size_t i = p + 1; i < k.size(); ++i) {
      if (k[i][p].is_zero()) continue;
      if (k[p][p].is_zero()) return {};
      for (std::size_t j = p + 1; j < k.size(); ++j) k[i][j] = k[i][j] - k[i][p] * k[p][j] / k[p][p];
    }
  }
  return pivots;
}

struct Link {
  const Coupling* coupling;
  std::vector<std::size_t> windings;
};

Core make_core(const netlist::Circuit& circuit, const std::vector<Link>& links) {
  Core core;
  std::vector<std::string> names;
  for (const Link& link : links) {
    core.windings.insert(core.windings.end(), link.windings.begin(), link.windings.end());
    names.push_back(link.coupling->name);
  }
  std::ranges::sort(core.windings);
  core.windings.erase(std::unique(core.windings.begin(), core.windings.end()), core.windings.end());
  const std::size_t n = core.windings.size();
  const auto place = [&](std::size_t element) {
    return std::ranges::lower_bound(core.windings, element) - core.windings.begin();
  };
  core.M.assign(n, std::vector<Real>(n));
  for (std::size_t i = 0; i < n; ++i) core.M[i][i] = 1;
  for (const auto& [coupling, windings] : links) {
    for (std::size_t a = 0; a < windings.size(); ++a) {
      for (std::size_t b = 0; b < a; ++b) {
        Real& entry = core.M[place(windings[a])][place(windings[b])];
        if (!entry.is_zero())
          throw netlist::Error(coupling->position, coupling->name + " couples a pair again, or an inductor to itself");
        entry = core.M[place(windings[b])][place(windings[a])] = coupling->factor;
      }
    }
  }
  const auto spanning = spanning_rows(core.M);
  if (!spanning) {
    throw netlist::Error(links.back().coupling->position,
                         fmt::format("the couplings {} contradict each other", netlist::list_of(names)),
                         "their matrix is not positive semidefinite; couple all the windings on one K card");
  }
  core.spanning = *spanning;
  const auto root = [&](std::size_t i) {
    return Real(std::sqrt(std::get<netlist::Inductor>(circuit.elements[core.windings[i]].part).inductance));
  };
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) core.M[i][j] = core.M[i][j] * root(i) * root(j);
  }
  return core;
}

}  // namespace

std::vector<Core> find_cores(const netlist::Circuit& circuit) {
  if (circuit.couplings.empty()) return {};
  std::unordered_map<std::string_view, std::size_t> places;
  for (std::size_t i = 0; i < circuit.elements.size(); ++i) places[circuit.elements[i].name] = i;
  boost::disjoint_sets_with_storage<> sets(circuit.elements.size());
  std::vector<Link> links;
  for (const Coupling& coupling : circuit.couplings) {
    Link& link = links.emplace_back(Link{&coupling, {}});
    for (const std::string& name : coupling.inductors) {
      const auto* inductor =
          places.contains(name) ? std::get_if<netlist::Inductor>(&circuit.elements[places[name]].part) : nullptr;
      if (inductor == nullptr || !(inductor->inductance > 0)) {
        throw netlist::Error(coupling.position,
                             fmt::format("{} couples {}, which is not an inductance above 0", coupling.name, name));
      }
      link.windings.push_back(places[name]);
      sets.union_set(link.windings.front(), link.windings.back());
    }
  }
  std::map<std::size_t, std::vector<Link>> groups;
  for (const Link& link : links) groups[sets.find_set(link.windings.front())].push_back(link);
  std::vector<Core> cores;
  for (const auto& group : groups) cores.push_back(make_core(circuit, group.second));
  return cores;
}

}  // namespace setspice::mna
