#include "setspice/report/html/figures.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "setspice/report/html/plot.hpp"
#include "setspice/report/words.hpp"

namespace setspice::report {
namespace {

using namespace analysis;

// Okabe and Ito's colours, which colour-blind readers can tell apart.
constexpr std::string_view blue = "#0072b2";
constexpr std::string_view red = "#d55e00";
constexpr std::string_view green = "#009e73";
constexpr std::string_view grey = "#b9c0c9";
constexpr std::array<std::string_view, 6> palette{blue, "#e69f00", green, "#cc79a7", "#56b4e9", "#f0e442"};

constexpr double width = 520;
constexpr double strip_height = 240;
constexpr double square_height = 400;

Axis axis_of(const std::string& name) { return {name, std::string(unit_of(name))}; }

std::string key(std::string_view colour, std::string_view text) {
  return fmt::format("<span class='key'><i style='background:{}'></i>{}</span> ", colour, escaped(text));
}

/// From yellow through green and blue to violet, so that it also reads in grey.
std::string shade(double share) {
  constexpr std::array<std::array<double, 3>, 5> stops{
      {{253, 231, 37}, {94, 201, 98}, {33, 145, 140}, {59, 82, 139}, {68, 1, 84}}};
  const auto stop = std::min<std::size_t>(static_cast<std::size_t>(share * 4), 3);
  std::string colour = "#";
  for (std::size_t c = 0; c < 3; ++c)
    colour += fmt::format("{:02x}", static_cast<int>(std::lerp(stops[stop][c], stops[stop + 1][c],
                                                               share * 4 - static_cast<double>(stop))));
  return colour;
}

std::string figures(const OpResult& /*op*/, std::size_t /*most*/) { return {}; }

std::string figures(const TranResult& tran, std::size_t most) {
  const Waveforms& data =
      tran.drawn.time.size() > tran.printed.time.size() || tran.printed.time.size() < 2000 ? tran.drawn : tran.printed;
  std::string html;
  for (std::size_t i = 0; i < std::min(data.values.size(), most) && !data.time.empty(); ++i) {
    Axis y = axis_of(tran.signals[i]);
    for (const double value : data.values[i]) y.include(value);
    Plot plot({"time", "s", tran.printed.time.empty() ? 0 : tran.printed.time.front(), data.time.back()}, y, width,
              strip_height);
    plot.curve(data.time, data.values[i], fmt::format("stroke='{}' stroke-width='1.4'", blue));
    html += figure(plot.svg(tran.signals[i] + " over time"), escaped(tran.signals[i]));
  }
  return html;
}

/// Two curves over time.
struct Band {
  pwa::Vector time;
  pwa::Vector low;
  pwa::Vector high;

  void add(double at, double from, double to) {
    time.push_back(at);
    low.push_back(from);
    high.push_back(to);
  }
};

Band band_at_samples(const pwa::Matrix& low, const pwa::Matrix& high, const RobustResult& robust, std::size_t signal) {
  Band band;
  for (std::size_t k = 0; k < robust.answer.covered; ++k)
    band.add(static_cast<double>(k) * robust.facts.step, low(k, signal), high(k, signal));
  return band;
}

/// In dense time it is a staircase, since a line between two samples would be no bound.
Band outer_band(const RobustResult& robust, std::size_t signal) {
  const Robustness& answer = robust.answer;
  if (robust.facts.is_discrete) {  // a value holds until the next step
    Band band;
    for (std::size_t k = 0; k + 1 < 2 * answer.covered; ++k) {
      const std::size_t end = (k + 1) / 2;
      band.add(static_cast<double>(end) * robust.facts.step, answer.bands.low(k / 2, signal),
               answer.bands.high(k / 2, signal));
    }
    return band;
  }
  if (!robust.facts.is_dense || !answer.tightness)
    return band_at_samples(answer.bands.low, answer.bands.high, robust, signal);
  Band band;
  for (std::size_t k = 0; k + 1 < answer.covered; ++k) {
    for (const std::size_t end : {k, k + 1})
      band.add(static_cast<double>(end) * robust.facts.step, answer.tightness->between_low(k, signal),
               answer.tightness->between_high(k, signal));
  }
  return band;
}

std::string band_figure(const RobustResult& robust, std::size_t signal) {
  const Robustness& answer = robust.answer;
  const std::string& name = robust.facts.signals[signal];
  const double end = static_cast<double>(robust.facts.steps) * robust.facts.step;
  const Band outer = outer_band(robust, signal);
  Axis y = axis_of(name);
  for (const double value : outer.low) y.include(value);
  for (const double value : outer.high) y.include(value);
  const Axis reached = y;
  for (const Threshold& threshold : robust.thresholds) {  // one that is far away would flatten the band
    const double reach = 2 * (reached.high - reached.low);
    if (threshold.signal == name && threshold.level > reached.low - reach && threshold.level < reached.high + reach)
      y.include(threshold.level);
  }
  std::vector<const Witness*> witnesses;
  for (const Ruling& ruling : answer.rulings) {
    const auto& witness = ruling.witness;
    if (!witness || witness->trace.values.empty()) continue;
    witnesses.push_back(&*witness);
    for (const double value : witness->trace.values[signal]) y.include(value);
  }
  Plot plot({"time", "s", 0, end}, y, width, strip_height);
  plot.band(outer.time, outer.low, outer.high,
            fmt::format("fill='{0}' fill-opacity='.22' stroke='{0}' stroke-width='1.2'", blue));
  if (answer.tightness) {
    const Band inner = band_at_samples(answer.tightness->reached_low, answer.tightness->reached_high, robust, signal);
    plot.band(inner.time, inner.low, inner.high,
              fmt::format("fill='{0}' fill-opacity='.3' stroke='{0}' stroke-width='.7'", green));
  }
  for (const Threshold& threshold : robust.thresholds) {
    if (threshold.signal != name || threshold.level < plot.y().low || threshold.level > plot.y().high) continue;
    const Point to{std::min(threshold.window.to, end), threshold.level};
    plot.line({threshold.window.from, threshold.level}, to, "stroke='#39424e' stroke-dasharray='6 4'");
    plot.label(to, threshold.label, "#39424e");
  }
  for (const Witness* witness : witnesses)
    plot.curve(witness->trace.time, witness->trace.values[signal], fmt::format("stroke='{}' stroke-width='1.4'", red));
  return figure(
      plot.svg("The bounds of " + name + " over time"),
      key(blue, fmt::format("{} of every trajectory, {}", name,
                            robust.facts.is_dense ? "at every instant" : "at the samples")) +
          (answer.tightness ? key(green, "simulated, at the steps") : "") +
          (witnesses.empty() ? "" : key(red, robust.facts.is_discrete ? "witness" : "witness, on the circuit")));
}

std::vector<Point> points_of(const pwa::Matrix& corners, std::size_t first, std::size_t second) {
  std::vector<Point> points;
  for (std::size_t v = 0; v < corners.rows(); ++v) points.push_back({corners(v, first), corners(v, second)});
  return points;
}

std::string plane_figure(const RobustResult& robust, const Plane& plane, const std::vector<Line>& guards) {
  const Robustness& answer = robust.answer;
  if (answer.outlines.empty() || answer.outlines.back().step == 0) return {};
  Axis x = axis_of(robust.facts.variables[plane[0]]);
  Axis y = axis_of(robust.facts.variables[plane[1]]);
  std::map<std::size_t, std::vector<std::vector<Point>>> by_step;
  for (const Outline& outline : answer.outlines) {
    if (outline.plane != plane) continue;
    for (const Point& point : by_step[outline.step].emplace_back(points_of(outline.points, 0, 1))) {
      x.include(point.x);
      y.include(point.y);
    }
  }
  Plot plot(x, y, width, square_height, true);
  const std::size_t last = std::max<std::size_t>(by_step.rbegin()->first, 1);
  for (const auto& [step, sets] : by_step) {
    plot.hulls(sets, fmt::format("fill='{0}' fill-opacity='.45' stroke='{0}' stroke-width='{1}' stroke-linecap='round'",
                                 shade(static_cast<double>(step) / static_cast<double>(last)),
                                 robust.facts.dimension == 0 && robust.facts.unknowns.empty() ? 4 : 0.8));
  }
  for (const Line& guard : guards) {
    const auto at_x = [&](double value) { return Point{value, (guard.c - guard.a * value) / guard.b}; };
    const auto at_y = [&](double value) { return Point{(guard.c - guard.b * value) / guard.a, value}; };
    const bool is_steep = std::abs(guard.a) * (x.high - x.low) >= std::abs(guard.b) * (y.high - y.low) && guard.a != 0;
    plot.line(is_steep ? at_y(plot.y().low) : at_x(plot.x().low), is_steep ? at_y(plot.y().high) : at_x(plot.x().high),
              "stroke='#39424e' stroke-dasharray='6 4'");
  }
  std::size_t pieces = 0;
  for (std::size_t k = 0; k < answer.exact_samples; ++k) pieces += answer.bands.pieces[k];
  return figure(
      plot.svg("The pieces in the plane of two states"),
      fmt::format("{} of the reach set, from 0 s <i class='ramp'></i> to {}.{}",
                  answer.outlines.size() < pieces * answer.planes.size() ? "A sample of the pieces" : "The pieces",
                  quantity(static_cast<double>(last) * robust.facts.step, "s"),
                  guards.empty() ? "" : " Guards are dashed."));
}

struct Fate {
  std::string name;
  std::string_view colour;
  const Portion* portion;
};

/// The initial set is grey where no fate covers it. A set of one dimension is drawn as a bar.
std::string fate_figure(const SampledFacts& facts, const std::vector<Fate>& fates, std::string_view rest,
                        const std::vector<Equilibrium>& equilibria = {}) {
  constexpr std::size_t most_subsets = 4000;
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
  Axis x = axis_of(facts.variables[facts.axes.front()]);
  Axis y = is_bar ? Axis{} : axis_of(facts.variables[facts.axes.back()]);
  std::vector<std::vector<Point>> whole;
  for (const pwa::Matrix& outline : facts.outlines) {
    for (const Point& point : whole.emplace_back(shape(outline))) {
      x.include(point.x);
      y.include(point.y);
    }
  }
  Plot plot(x, y, width, is_bar ? 110 : square_height, true);
  plot.hulls(whole, fmt::format("fill='{}'", grey));
  std::string legend;
  for (const Fate& fate : fates) {
    std::vector<std::vector<Point>> sets;
    for (const Subset& subset : fate.portion->subsets) {
      if (sets.size() < most_subsets) sets.push_back(shape(subset.corners));
    }
    plot.hulls(sets, fmt::format("fill='{0}' stroke='{0}' stroke-width='.6' opacity='{1}'", fate.colour,
                                 facts.dimension > 2 ? 0.65 : 1));
    if (!sets.empty()) legend += key(fate.colour, fmt::format("{} ({})", fate.name, percent(fate.portion->share)));
  }
  for (std::size_t e = 0; e < equilibria.size() && !is_bar; ++e) {
    const Point at{equilibria[e].states[facts.axes.front()], equilibria[e].states[facts.axes.back()]};
    if (at.x < x.low || at.x > x.high || at.y < y.low || at.y > y.high) continue;
    plot.mark(at, equilibria[e].solution.judgement.stability == Stability::stable ? "fill='black' stroke='white'"
                                                                                  : "fill='white' stroke='black'");
    plot.label(at, std::to_string(e + 1), "black");
  }
  return figure(plot.svg("The initial set by its fate"),
                fmt::format("The initial set by its fate{}. {}{}", facts.dimension > 2 ? ", projected" : "", legend,
                            key(grey, rest)));
}

std::string figures(const RobustResult& robust, std::size_t most) {
  std::string html;
  for (std::size_t i = 0; i < std::min(robust.facts.signals.size(), most); ++i) html += band_figure(robust, i);
  std::string squares;
  for (std::size_t k = 0; k < robust.answer.planes.size(); ++k)
    squares += plane_figure(robust, robust.answer.planes[k], robust.answer.guards[k]);
  std::vector<Fate> fates;
  for (std::size_t t = 0; t < robust.targets.size(); ++t)
    fates.push_back(
        {"reaches " + robust.targets[t].name, palette[t % palette.size()], &robust.answer.targets[t].starts});
  fates.push_back({"breaks .limit", red, &robust.answer.infeasible.starts});
  if (std::ranges::any_of(fates, [](const Fate& fate) { return !fate.portion->subsets.empty(); }))
    squares += fate_figure(robust.facts, fates, "the rest");
  if (robust.answer.graph) squares += graph_figure(*robust.answer.graph);
  return html + "</div><div class='figures'>" + squares;
}

std::string figures(const AttractResult& attract, std::size_t /*most*/) {
  const Attraction& answer = attract.answer;
  std::vector<Fate> fates;
  for (std::size_t e = 0; e < answer.equilibria.size(); ++e) {
    const Portion& attracted = answer.equilibria[e].attracted;
    if (!attracted.subsets.empty())
      fates.push_back({fmt::format("equilibrium {}", e + 1), palette[fates.size() % palette.size()], &attracted});
  }
  fates.push_back({"breaks .limit", red, &answer.infeasible});
  return fate_figure(attract.facts, fates, fmt::format("unclassified ({})", percent(answer.unclassified.share)),
                     answer.equilibria);
}

std::string figures(const EnvelopeResult& envelope, std::size_t /*most*/) {
  const Envelope& region = envelope.region;
  if (region.shadow.rows() == 0) return {};
  std::array axes{axis_of(envelope.states[0]), axis_of(envelope.states[1])};
  for (std::size_t i = 0; i < axes.size(); ++i)
    std::tie(axes[i].low, axes[i].high) = std::pair(region.frame[i].low, region.frame[i].high);
  Plot plot(axes[0], axes[1], width, square_height, true);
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
  return figure(plot.svg(what), key(colour, what) + key("#222", "some trajectories") +
                                    (envelope.states.size() > 2 ? "Projected on two states." : ""));
}

/// Its table says all.
std::string figures(const EscapeResult& /*escape*/, std::size_t /*most*/) { return {}; }

}  // namespace

std::string figure(const std::string& svg, const std::string& caption_html) {
  return fmt::format("<figure>{}<figcaption>{}</figcaption></figure>\n", svg, caption_html);
}

std::string figures_of(const AnalysisResult& analysis, std::size_t most_signals) {
  return "<div class='figures'>" +
         std::visit([&](const auto& result) { return figures(result, most_signals); }, analysis.result) + "</div>";
}

}  // namespace setspice::report
