#include "analysis/deck/basin_maps.hpp"

#include <algorithm>

#include "analysis/attract/simulated_fates.hpp"
#include "analysis/runtime/parallel.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t most_unknowns = 6;
/// Along each side: from the parts, and where each costs a simulation.
constexpr std::size_t fine_cells = 200;
constexpr std::size_t simulated_cells = 64;
/// The plane lies just off the middle, where many parts would only touch it.
constexpr double offset = 1e-7;

double place_of(std::size_t cell, std::size_t cells) {
  return (2 * static_cast<double>(cell) + 1) / static_cast<double>(cells) - 1;
}

/// Each row of cells meets a convex part in one stretch.
void paint(BasinMap& map, const InitialSet& set, std::array<std::size_t, 2> axes, const Polyhedron& part,
           std::size_t fate) {
  const std::size_t cells = map.fates.size();
  const Vector middle = set.state_at(Vector(set.dimension(), offset));
  const Matrix slopes = part.A * set.M.block(0, 0, part.dimension(), set.dimension());
  Vector rooms;
  for (std::size_t r = 0; r < part.size(); ++r) {
    const double room =
        rooms.emplace_back(part.b[r] - dot(part.A.row(r), middle) + 1e-12 * absolute_dot(part.A.row(r), middle));
    if (room < -std::abs(slopes(r, axes[0])) - std::abs(slopes(r, axes[1]))) return;
  }
  for (std::size_t y = 0; y < cells; ++y) {
    Interval stretch{-1, 1};
    for (std::size_t r = 0; r < part.size() && !stretch.is_empty(); ++r) {
      const double slope = slopes(r, axes[0]);
      const double room = rooms[r] - slopes(r, axes[1]) * place_of(y, cells);
      stretch.intersect(slope > 0   ? Interval{-1, room / slope}
                        : slope < 0 ? Interval{room / slope, 1}
                        : room >= 0 ? stretch
                                    : Interval::none());
    }
    if (stretch.is_empty()) continue;
    auto x =
        static_cast<std::size_t>(std::max(0.0, std::ceil((stretch.low + 1) / 2 * static_cast<double>(cells) - 0.5)));
    for (; x < cells && place_of(x, cells) <= stretch.high; ++x) map.fates[y][x] = fate;
  }
}

}  // namespace

std::vector<BasinMap> basin_maps(const ReachProblem& problem, const Attraction& attraction, const Budget& budget) {
  const InitialSet& set = problem.starts.front().set;
  std::vector<const InitialSetShare*> shares;
  for (const Equilibrium& equilibrium : attraction.equilibria) shares.push_back(&equilibrium.attracted);
  for (const Cycle& orbit : attraction.orbits) shares.push_back(&orbit.attracted);
  shares.push_back(&attraction.infeasible);
  const bool is_simulated =
      !std::ranges::all_of(shares, &InitialSetShare::lists_all) && attraction.orbits.empty() && !budget.is_spent();
  const std::size_t cells = is_simulated ? simulated_cells : fine_cells;
  std::vector<BasinMap> maps;
  const std::size_t count =
      problem.starts.size() == 1 ? std::min(set.axes.size(), is_simulated ? 3 : most_unknowns) : 0;
  for (std::size_t b = 1; b < count; ++b) {
    for (std::size_t a = 0; a < b; ++a) {
      const auto side = [&](std::size_t j) {
        return BasinMap::Side{set.axes[j].name, Interval::around(set.axes[j].centre, set.axes[j].radius)};
      };
      BasinMap& map = maps.emplace_back(
          BasinMap{{side(a), side(b)}, std::vector(cells, std::vector(cells, shares.size())), is_simulated});
      for (std::size_t fate = 0; fate < shares.size() && !is_simulated; ++fate) {
        for (const Subset& subset : shares[fate]->subsets) paint(map, set, {a, b}, subset.rows, fate);
      }
      if (!is_simulated) continue;
      const FateSimulator simulator(problem, problem.circuit, attraction, budget);
      for_each_index(cells * cells, [&](std::size_t k, std::size_t /*thread*/) {
        Vector unknowns(set.dimension());
        std::tie(unknowns[a], unknowns[b]) = std::pair(place_of(k % cells, cells), place_of(k / cells, cells));
        if (set.cuts.contains(unknowns)) map.fates[k / cells][k % cells] = simulator.fate_of(unknowns);
      });
    }
  }
  return maps;
}

}  // namespace setspice::analysis
