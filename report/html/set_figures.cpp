#include <fmt/core.h>

#include <algorithm>

#include "report/content/words.hpp"
#include "report/html/figures.hpp"
#include "report/html/plot.hpp"

namespace setspice::report {

using namespace analysis;

namespace {

struct Classification {
  std::string name;
  std::string_view colour;
  const InitialSetShare* initial_share;
};

/// The initial set is grey where no classification covers it, and `rest` says what that means, unless the
/// classifications divide it. A set of one dimension is drawn as a bar.
std::string classifications_figure(const SampledFacts& facts, const std::vector<Classification>& classifications,
                                   std::string_view rest, const std::vector<Equilibrium>& equilibria = {}) {
  constexpr std::size_t most_subsets = 8000;
  if (facts.axes.empty() || facts.outlines.empty()) return {};
  const bool is_bar = facts.axes.size() == 1;
  const auto shape = [&](const pwa::Matrix& corners) {
    std::vector<Point> points = points_of(corners, facts.axes.front(), facts.axes.back());
    for (std::size_t v = 0; is_bar && v < corners.rows(); ++v) {
      points[v].y = 0;
      points.push_back({points[v].x, 1});
    }
    return points;
  };
  Axis x = Axis::of(facts.variables[facts.axes.front()]);
  Axis y = is_bar ? Axis{} : Axis::of(facts.variables[facts.axes.back()]);
  std::vector<std::vector<Point>> whole;
  for (const pwa::Matrix& outline : facts.outlines) {
    for (const Point& point : whole.emplace_back(shape(outline))) {
      x.include(point.x);
      y.include(point.y);
    }
  }
  Plot plot(x, y, is_bar ? Plot::Size{Plot::square.width, 110} : Plot::square, true);
  const auto is_listed = [](const Classification& classification) {
    return classification.initial_share->lists_all && classification.initial_share->subsets.size() <= most_subsets;
  };
  // Where the classifications divide the set, the one with the most parts is the ground, and its parts need not be
  // drawn.
  const auto* ground = &*std::ranges::max_element(classifications, {}, [](const Classification& classification) {
    return classification.initial_share->subsets.size();
  });
  const auto is_drawn = [&](const Classification& classification) {
    return &classification == ground || (is_listed(classification) && !classification.initial_share->share_max);
  };
  if (!rest.empty() || facts.dimension > 2 || facts.outlines.size() > 1 ||
      !std::ranges::all_of(classifications, is_drawn))
    ground = nullptr;
  plot.hulls(whole, fmt::format("fill='{}'", ground != nullptr ? ground->colour : grey));
  std::string legend;
  bool is_whole = true;
  for (const Classification& classification : classifications) {
    std::vector<std::vector<Point>> sets;
    for (const Subset& subset : classification.initial_share->subsets) {
      if (sets.size() < most_subsets && &classification != ground) sets.push_back(shape(subset.corners));
    }
    plot.hulls(sets, fmt::format("fill='{0}' stroke='{0}' stroke-width='{2}' opacity='{1}'", classification.colour,
                                 facts.dimension > 2 ? 0.65 : 1, ground != nullptr ? 0 : 0.6));
    is_whole = is_whole && (&classification == ground || is_listed(classification));
    if (classification.initial_share->share > 0)
      legend += key(classification.colour,
                    fmt::format("{} ({})", classification.name, percent(classification.initial_share->share)));
  }
  if (!rest.empty()) legend += key(grey, rest);
  if (!is_whole) legend += "Some parts are too many to draw, and are left grey. ";
  for (std::size_t e = 0; e < equilibria.size() && !is_bar; ++e) {
    const Point at{equilibria[e].states[facts.axes.front()], equilibria[e].states[facts.axes.back()]};
    if (at.x < x.low || at.x > x.high || at.y < y.low || at.y > y.high) continue;
    plot.mark(at, equilibria[e].solution.judgement.stability == Stability::stable ? "fill='black' stroke='white'"
                                                                                  : "fill='white' stroke='black'");
    plot.label(at, std::to_string(e + 1), "black");
  }
  return figure("Where each start ends", plot.svg("Where each start ends"),
                legend + (facts.dimension > 2 ? "Seen along the other starts and tolerances." : ""));
}

}  // namespace

std::string classification_figure(const RobustResult& robust) {
  std::vector<Classification> classifications;
  for (std::size_t t = 0; t < robust.targets.size(); ++t)
    classifications.push_back(
        {"reaches " + robust.targets[t].name, palette[t % palette.size()], &robust.answer.targets[t].starts});
  classifications.push_back({"breaks .limit", red, &robust.answer.infeasible.starts});
  if (std::ranges::all_of(classifications, [](const Classification& classification) {
        return classification.initial_share->subsets.empty();
      }))
    return {};
  return classifications_figure(robust.facts, classifications, "the rest");
}

std::string classification_figure(const AttractResult& attract) {
  const Attraction& answer = attract.answer;
  std::vector<Classification> classifications;
  for (std::size_t e = 0; e < answer.equilibria.size(); ++e) {
    const InitialSetShare& attracted = answer.equilibria[e].attracted;
    if (!attracted.subsets.empty())
      classifications.push_back(
          {fmt::format("equilibrium {}", e + 1), palette[classifications.size() % palette.size()], &attracted});
  }
  for (std::size_t c = 0; c < answer.orbits.size(); ++c)
    classifications.push_back({fmt::format("oscillation {}", c + 1), palette[classifications.size() % palette.size()],
                               &answer.orbits[c].attracted});
  classifications.push_back({"breaks .limit", red, &answer.infeasible});
  classifications.push_back({"not known", grey, &answer.unclassified});
  return classifications_figure(attract.facts, classifications, "", answer.equilibria);
}

std::string region_figure(const EnvelopeResult& envelope) {
  const Envelope& region = envelope.region;
  if (region.shadow.rows() == 0) return {};
  std::array axes{Axis::of(envelope.states[0]), Axis::of(envelope.states[1])};
  for (std::size_t i = 0; i < axes.size(); ++i)
    std::tie(axes[i].low, axes[i].high) = std::pair(region.frame[i].low, region.frame[i].high);
  Plot plot(axes[0], axes[1], Plot::square, true);
  std::vector<std::vector<Point>> strips;
  for (std::size_t r = 0; r < region.shadow.rows(); ++r) {
    const pwa::Row s = region.shadow.row(r);
    strips.push_back({{s[0], s[2]}, {s[1], s[2]}, {s[1], s[3]}, {s[0], s[3]}});
  }
  const std::string_view colour = envelope.card.is_backward ? green : blue;
  plot.hulls(strips, fmt::format("fill='{}' fill-opacity='0.35'", colour));
  for (const pwa::Matrix& path : envelope.trajectories) {
    if (path.rows() == 0) continue;
    const pwa::Matrix columns = path.transposed();
    plot.curve(columns.row(0), columns.row(1), "stroke='#222'");
    plot.mark({path(0, 0), path(0, 1)}, "fill='#222'");
  }
  const std::string_view what =
      envelope.card.is_backward ? "starts that never break .limit" : "all that is ever reached";
  return figure(envelope.card.is_backward ? "The safe starts" : "The envelope", plot.svg(what),
                key(colour, what) + key("#222", "some trajectories", Swatch::line) +
                    (envelope.states.size() > 2 ? "Projected on two states." : ""));
}

}  // namespace setspice::report
