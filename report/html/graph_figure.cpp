#include <fmt/core.h>

#include <array>
#include <numbers>

#include "report/html/figures.hpp"
#include "report/html/plot.hpp"

namespace setspice::report {

/// The nodes stand on an ellipse. Each arc bends to its left, so that the two between a pair stay apart.
std::string graph_figure(const analysis::Graph& graph) {
  constexpr std::size_t most_nodes = 12;
  constexpr double radius = 20;
  constexpr std::array fills{"#e6e9ed", "#cfe4f2", "#f6d9c4", "#fae9c4"};
  if (graph.nodes.size() > most_nodes) return {};
  const auto place = [&](std::size_t node, double outwards = 0) {
    const double angle =
        std::numbers::pi * (1 + 2 * static_cast<double>(node) / static_cast<double>(graph.nodes.size()));
    return Point{260 + (180 + outwards) * std::cos(angle), 200 + (140 + outwards) * std::sin(angle)};
  };
  const auto towards = [](Point from, Point to, double distance) {
    const double share = distance / std::hypot(to.x - from.x, to.y - from.y);
    return Point{std::lerp(from.x, to.x, share), std::lerp(from.y, to.y, share)};
  };
  std::string svg =
      "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 520 400' font-size='12' text-anchor='middle' role='img' "
      "aria-label='The graph of evolution'>";
  for (const analysis::Graph::Arc& arc : graph.arcs) {
    const Point a = place(arc.from);
    const Point b = place(arc.to);
    const Point bend{(a.x + b.x) / 2 + 0.14 * (b.y - a.y), (a.y + b.y) / 2 - 0.14 * (b.x - a.x)};
    const Point from = towards(a, bend, radius);
    const Point tip = towards(b, bend, radius);
    const Point base = towards(b, bend, radius + 9);
    const Point side{0.4 * (tip.y - base.y), 0.4 * (base.x - tip.x)};
    svg += fmt::format("<path d='M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}' fill='none' stroke='#39424e'{}/>", from.x,
                       from.y, bend.x, bend.y, base.x, base.y, arc.is_spurious ? " stroke-dasharray='5 4'" : "");
    svg += fmt::format("<path d='M{:.1f} {:.1f}L{:.1f} {:.1f}L{:.1f} {:.1f}Z' fill='#39424e'/>", tip.x, tip.y,
                       base.x + side.x, base.y + side.y, base.x - side.x, base.y - side.y);
    svg += fmt::format("<text x='{:.1f}' y='{:.1f}' stroke='white' stroke-width='5' paint-order='stroke'>{}</text>",
                       0.36 * from.x + 0.48 * bend.x + 0.16 * base.x, 0.36 * from.y + 0.48 * bend.y + 0.16 * base.y + 4,
                       arc.steps);
  }
  for (std::size_t i = 0; i < graph.nodes.size(); ++i) {
    const Point at = place(i);
    svg += fmt::format("<circle cx='{:.1f}' cy='{:.1f}' r='{}' fill='{}' stroke='#39424e'/>", at.x, at.y, radius,
                       fills[static_cast<std::size_t>(graph.nodes[i].kind)]);
    svg += fmt::format("<text x='{:.1f}' y='{:.1f}' font-weight='600'>{}</text>", at.x,
                       at.y + (at.y < 199 ? -radius - 6 : radius + 15), escaped(graph.nodes[i].name));
  }
  return figure("The graph of evolution", svg + "</svg>",
                "A node is a choice of segments; a weight is the steps from first entering it "
                "to first taking the arc. A dashed arc is spurious.");
}

}  // namespace setspice::report
