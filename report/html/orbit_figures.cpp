// Periodic orbits, and the starts that lead to each attractor.

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "report/content/words.hpp"
#include "report/html/figures.hpp"
#include "report/html/plot.hpp"

namespace setspice::report {
namespace {

using namespace analysis;

struct Outcome {
  std::string name;
  std::string_view colour;
  double share = 0;
};

/// As a BasinMap numbers them.
std::vector<Outcome> outcomes_of(const Attraction& answer) {
  std::vector<Outcome> outcomes;
  std::size_t colours = 0;
  const auto add = [&](std::string name, double share) {
    outcomes.push_back(
        {std::move(name), palette[(share > 0 ? colours++ : palette.size() - 1) % palette.size()], share});
  };
  for (std::size_t e = 0; e < answer.equilibria.size(); ++e)
    add(fmt::format("equilibrium {}", e + 1), answer.equilibria[e].attracted.share);
  for (std::size_t c = 0; c < answer.orbits.size(); ++c)
    add(fmt::format("oscillation {}", c + 1), answer.orbits[c].attracted.share);
  outcomes.push_back({"breaks .limit", red, answer.infeasible.share});
  outcomes.push_back({"not known", grey, answer.unclassified.share});
  return outcomes;
}

/// A rectangle for each run of cells with this outcome.
std::vector<std::vector<Point>> runs_of(const BasinMap& map, std::size_t outcome) {
  const auto place = [&](std::size_t side, std::size_t cell) {
    return std::lerp(map.sides[side].range.low, map.sides[side].range.high,
                     static_cast<double>(cell) / static_cast<double>(map.fates.size()));
  };
  std::vector<std::vector<Point>> runs;
  for (std::size_t y = 0; y < map.fates.size(); ++y) {
    for (std::size_t x = 0; x < map.fates.size(); ++x) {
      const std::size_t first = x;
      while (x < map.fates.size() && map.fates[y][x] == outcome) ++x;
      if (x > first)
        runs.push_back({{place(0, first), place(1, y)},
                        {place(0, x), place(1, y)},
                        {place(0, x), place(1, y + 1)},
                        {place(0, first), place(1, y + 1)}});
    }
  }
  return runs;
}

/// If both sides of the map are states.
void draw_attractors(const AttractResult& attract, const BasinMap& map, Plot& plot) {
  const std::vector<std::string>& names = attract.facts.variables;
  const auto x = static_cast<std::size_t>(std::ranges::find(names, map.sides[0].name) - names.begin());
  const auto y = static_cast<std::size_t>(std::ranges::find(names, map.sides[1].name) - names.begin());
  for (const Cycle& orbit : attract.answer.orbits) {
    if (std::max(x, y) < orbit.path.values.size())
      plot.curve(orbit.path.values[x], orbit.path.values[y], "stroke='black' stroke-width='1.6'");
  }
  for (std::size_t e = 0; e < attract.answer.equilibria.size() && std::max(x, y) < names.size(); ++e) {
    const Equilibrium& equilibrium = attract.answer.equilibria[e];
    const Point at{equilibrium.states[x], equilibrium.states[y]};
    if (!map.sides[0].range.contains(at.x) || !map.sides[1].range.contains(at.y)) continue;
    plot.mark(at, equilibrium.solution.judgement.stability == Stability::stable ? "fill='black' stroke='white'"
                                                                                : "fill='white' stroke='black'");
    plot.label(at, std::to_string(e + 1), "black");
  }
}

std::string map_figure(const AttractResult& attract, const BasinMap& map) {
  const auto axis = [&](const BasinMap::Side& side) {
    const auto unknown = std::ranges::find(attract.facts.unknowns, side.name, &netlist::Unknown::name);
    return Axis{side.name, std::string(unknown == attract.facts.unknowns.end() ? unit_of(side.name) : unknown->unit),
                side.range.low, side.range.high};
  };
  Plot plot(axis(map.sides[0]), axis(map.sides[1]), Plot::square, true);
  const std::vector<Outcome> outcomes = outcomes_of(attract.answer);
  std::string legend;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    const std::vector<std::vector<Point>> runs = runs_of(map, k);
    plot.hulls(runs, fmt::format("fill='{}' shape-rendering='crispEdges'", outcomes[k].colour));
    if (!runs.empty() || outcomes[k].share > 0)
      legend += key(outcomes[k].colour, fmt::format("{} ({})", outcomes[k].name, percent(outcomes[k].share)));
  }
  draw_attractors(attract, map, plot);
  if (attract.facts.dimension > 2)
    legend += "The other starts and tolerances are in the middle of their ranges. The shares are of all starts. ";
  if (map.is_simulated) legend += "The picture is drawn from simulations.";
  const std::string title = fmt::format("Where each start ends, over {} and {}", map.sides[0].name, map.sides[1].name);
  return figure(title, plot.svg(title), legend);
}

}  // namespace

std::string multiplier_figure(const std::vector<std::complex<double>>& multipliers) {
  constexpr double greatest = 3;   // one beyond it is drawn there
  constexpr double aspect = 1.34;  // of the frame, so that the circle is round
  constexpr int corners = 96;
  if (multipliers.empty()) return {};
  double reach = 1;
  for (const std::complex<double> value : multipliers) reach = std::clamp(std::abs(value), reach, greatest);
  Plot plot({"real part", "", -aspect * reach, aspect * reach}, {"imaginary part", "", -reach, reach}, Plot::square,
            true);
  std::vector<Point> circle;
  for (int k = 0; k <= corners; ++k)
    circle.push_back({std::cos(2 * std::numbers::pi * k / corners), std::sin(2 * std::numbers::pi * k / corners)});
  plot.curve(circle, fmt::format("stroke='{}' stroke-dasharray='6 4'", ink));
  for (std::complex<double> value : multipliers) {
    value /= std::max(1.0, std::abs(value) / greatest);
    plot.mark({value.real(), value.imag()}, fmt::format("fill='{}'", std::abs(value) < 1 ? blue : red));
  }
  return figure("Floquet multipliers, with nominal values", plot.svg("The multipliers in the unit circle"),
                "Each is the factor by which one kind of disturbance changes in a period. The steady state is stable "
                "if all lie inside the circle.");
}

std::string orbit_figures(const TranResult& tran) {
  if (!tran.periodic) return {};
  const std::vector<pwa::Vector>& values = tran.printed.values;
  // The pair of signals that encloses the greatest share of its box.
  std::array<std::size_t, 2> shown{};
  double greatest = 0;
  for (std::size_t b = 1; b < std::min<std::size_t>(values.size(), 16); ++b) {
    for (std::size_t a = 0; a < b; ++a) {
      double area = 0;
      for (std::size_t k = 1; k < values[a].size(); ++k)
        area += (values[a][k] - values[a][k - 1]) * ((values[b][k] + values[b][k - 1]) / 2 - values[b][0]);
      const auto width = [&](std::size_t i) {
        return std::ranges::max(values[i]) - std::ranges::min(values[i]) + 1e-6 * pwa::max_norm(values[i]);
      };
      const double share = std::abs(area) / (width(a) * width(b));
      if (share > greatest) std::tie(greatest, shown) = std::pair(share, std::array{a, b});
    }
  }
  if (greatest == 0) return multiplier_figure(tran.periodic->multipliers);
  std::array axes{Axis::of(tran.signals[shown[0]]), Axis::of(tran.signals[shown[1]])};
  for (std::size_t i = 0; i < 2; ++i) {
    for (const double value : values[shown[i]]) axes[i].include(value);
  }
  Plot plot(axes[0], axes[1], Plot::square, true);
  plot.curve(values[shown[0]], values[shown[1]], fmt::format("stroke='{}' stroke-width='1.6'", blue));
  return figure("One period, as a closed curve", plot.svg("The orbit in the plane of two signals"), "") +
         multiplier_figure(tran.periodic->multipliers);
}

std::string basin_figures(const AttractResult& attract) {
  const Attraction& answer = attract.answer;
  const auto is_listed = [](const Equilibrium& equilibrium) { return equilibrium.attracted.lists_all; };
  const bool has_polygons = attract.facts.dimension == 2 && answer.parts == 0 && answer.infeasible.lists_all &&
                            std::ranges::all_of(answer.equilibria, is_listed);
  std::string first =
      attract.maps.empty() || has_polygons ? classification_figure(attract) : map_figure(attract, attract.maps[0]);
  if (!answer.orbits.empty()) first += multiplier_figure(answer.orbits[0].nominal.multipliers());
  std::string others;
  for (std::size_t k = 1; k < attract.maps.size(); ++k) {
    const BasinMap& map = attract.maps[k];
    others += fmt::format("<details class='plane'><summary>Over {} and {}</summary>{}</details>\n",
                          escaped(map.sides[0].name), escaped(map.sides[1].name), gallery(map_figure(attract, map)));
  }
  return gallery(first) + others;
}

}  // namespace setspice::report
