#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "report/content/words.hpp"
#include "report/html/figures.hpp"
#include "report/html/plot.hpp"

namespace setspice::report {

using namespace analysis;

namespace {

Plot plot_around(const Characteristic& curve, const std::vector<Point>& points) {
  Axis x = Axis::of(curve.input);
  Axis y = Axis::of(curve.output);
  for (const Point& point : points) {
    x.include(point.x);
    y.include(point.y);
  }
  return {x, y, Plot::strip, true};
}

/// The end segments go on, so they are drawn out of the frame.
std::string curve_figure(const Characteristic& curve) {
  std::vector<Point> points = curve.points;
  if (points.size() < 2) return {};
  Plot plot = plot_around(curve, points);
  const auto beyond = [](Point from, Point end) { return Point{2 * end.x - from.x, 2 * end.y - from.y}; };
  points.insert(points.begin(), beyond(points[1], points[0]));
  points.push_back(beyond(points[points.size() - 2], points.back()));
  plot.curve(points, fmt::format("stroke='{}' stroke-width='1.8'", blue), curve.output);
  for (std::size_t i = 0; curve.points.size() <= 40 && i < curve.points.size(); ++i)
    plot.mark(curve.points[i], fmt::format("fill='white' stroke='{}'", blue));
  return figure(curve.element, plot.svg("The curve of " + curve.element),
                key(blue, "piecewise linear, and kept exact", Swatch::line));
}

std::string fit_figure(const FitNote& fit) {
  Plot plot = plot_around(fit.law, fit.vertices);
  plot.curve(fit.law.points, fmt::format("stroke='{}' stroke-width='4' stroke-opacity='.45'", orange), "law");
  plot.curve(fit.vertices, fmt::format("stroke='{}' stroke-width='1.3'", blue), "fit");
  for (std::size_t i = 0; fit.vertices.size() <= 60 && i < fit.vertices.size(); ++i)
    plot.mark(fit.vertices[i], fmt::format("fill='white' stroke='{}'", blue));
  return figure(fit.law.element, plot.svg("The fit of " + fit.law.element),
                (fit.law.points.empty() ? "" : key(orange, "the law", Swatch::line)) +
                    key(blue, "its fit, in " + counted(fit.segments, "segment"), Swatch::line));
}

}  // namespace

std::string curve_figures(const Results& results) {
  constexpr std::size_t most_fits = 12;
  std::string html;
  for (std::size_t i = 0; results.description && i < results.description->curves.size(); ++i)
    html += curve_figure(results.description->curves[i]);
  std::set<std::string> shown;
  for (const AnalysisResult& analysis : results.analyses) {
    const auto* robust = std::get_if<RobustResult>(&analysis.result);
    const auto* attract = std::get_if<AttractResult>(&analysis.result);
    if (robust == nullptr && attract == nullptr) continue;
    for (const FitNote& fit : (robust != nullptr ? robust->facts : attract->facts).fits) {
      if (!fit.vertices.empty() && shown.size() < most_fits && shown.insert(fit.element).second)
        html += fit_figure(fit);
    }
  }
  return html;
}

}  // namespace setspice::report
