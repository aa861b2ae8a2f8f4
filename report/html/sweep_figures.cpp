// Curves and bands over a sweep, Bode plots among them, and the ranges of an operating point.

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "report/content/words.hpp"
#include "report/html/figures.hpp"
#include "report/html/plot.hpp"

namespace setspice::report {
namespace {

using namespace analysis;

/// The horizontal axis of a sweep, and the places along it.
class Abscissa {
 public:
  explicit Abscissa(const SweptAxis& swept) : axis_{swept.name, swept.unit} {
    axis_.is_logarithmic = swept.is_logarithmic && swept.points.back() >= 10 * swept.points.front();
    for (const double point : swept.points) axis_.include(places_.emplace_back(place(point)));
  }

  const Axis& axis() const { return axis_; }
  pwa::Row places() const { return places_; }
  double place(double value) const { return axis_.is_logarithmic ? std::log10(std::max(value, 1e-300)) : value; }

 private:
  Axis axis_;
  pwa::Vector places_;
};

std::string stroke(std::string_view colour, double width = 1.4) {
  return fmt::format("stroke='{}' stroke-width='{}'", colour, width);
}
std::string fill(std::string_view colour) {
  return fmt::format("fill='{0}' fill-opacity='.25' stroke='{0}' stroke-width='1'", colour);
}
const std::string& dashes() {
  static const std::string style = fmt::format("stroke='{}' stroke-dasharray='6 4'", ink);
  return style;
}

/// A limit that is far away would flatten the band.
void include_limits(Axis& axis, const std::vector<Threshold>& thresholds) {
  const pwa::Interval near = pwa::Interval{axis.low, axis.high}.widened(2 * (axis.high - axis.low));
  for (const Threshold& threshold : thresholds) {
    if (threshold.signal == axis.name && near.contains(threshold.level)) axis.include(threshold.level);
  }
}

/// Where each measured frequency or threshold may lie.
void mark_positions(Plot& plot, const Abscissa& x, const WorstCaseResult& robust) {
  for (std::size_t m = 0; m < robust.measured.size(); ++m) {
    const pwa::Interval& range = robust.answer.measures[m].bounds;
    if (robust.measured[m].signal != robust.axis.name || !range.is_finite()) continue;
    const pwa::Vector ends{x.place(range.low), x.place(range.high)};
    plot.band(ends, pwa::Vector(2, plot.y().low), pwa::Vector(2, plot.y().high),
              fmt::format("fill='{}' fill-opacity='.2'", orange), {});
    plot.label({ends[1], plot.y().low}, robust.measured[m].name, ink);
  }
}

const Decision& decision_of(const WorstCaseResult& robust, const Threshold& threshold) {
  return robust.answer.decisions[std::ranges::find(robust.assertions, threshold.label, &netlist::Specification::name) -
                                 robust.assertions.begin()];
}

/// The bounds on each stretch of the sweep, in ascending order. Within the window of a requirement that holds, its
/// margin is a bound too, and often a better one.
std::vector<std::pair<pwa::Interval, pwa::Interval>> stretches_of(const WorstCaseResult& robust, std::size_t i) {
  const pwa::Vector& points = robust.axis.points;
  const std::vector<pwa::Interval>& between = robust.answer.signals[i].between;
  std::vector<std::pair<pwa::Interval, pwa::Interval>> stretches;
  for (std::size_t k = 0; k < between.size(); ++k)
    stretches.emplace_back(pwa::Interval::between(points[k], points[k + 1]), between[k]);
  for (const Threshold& limit : robust.thresholds) {
    const Decision& decision = decision_of(robust, limit);
    if (limit.signal != robust.signals[i] || limit.side == 0 || !limit.is_plain || decision.verdict != Verdict::holds)
      continue;
    for (const double end : {limit.window.from, limit.window.to}) {
      const auto cut =
          std::ranges::find_if(stretches, [&](const auto& own) { return own.first.low < end && end < own.first.high; });
      if (cut != stretches.end()) stretches.push_back({{end, std::exchange(cut->first.high, end)}, cut->second});
    }
    const double bound = limit.level - limit.side * decision.margin.value_or(0);
    for (auto& [stretch, bounds] : stretches) {
      if (stretch.low >= limit.window.from && stretch.high <= limit.window.to)
        bounds.intersect(limit.side > 0 ? pwa::Interval{-pwa::infinity, bound} : pwa::Interval{bound, pwa::infinity});
    }
  }
  std::ranges::sort(stretches, {}, [](const auto& own) { return own.first.low; });
  return stretches;
}

/// A phase or gain margin is marked where the nominal circuit has it, in the plots of gain and of phase.
void mark_margins(Plot& plot, const Abscissa& x, const WorstCaseResult& robust) {
  const auto is_bode = [](std::string_view unit) { return unit == "dB" || unit == "deg"; };
  for (std::size_t m = 0; m < robust.measured.size() && is_bode(plot.y().unit); ++m) {
    const MeasureRange& range = robust.answer.measures[m];
    const std::string_view unit = unit_of(robust.measured[m].signal);
    if (!is_bode(unit) || !std::isfinite(range.nominal_at) || !range.bounds.is_finite()) continue;
    const double at = x.place(range.nominal_at);
    plot.line({at, plot.y().low}, {at, plot.y().high}, stroke(green, 1.2));
    plot.label({at, plot.y().high},
               fmt::format("{} {} to {}", robust.measured[m].name, quantity(range.bounds.low, unit, 3),
                           quantity(range.bounds.high, unit, 3)),
               green);
  }
}

std::string band_figure(const WorstCaseResult& robust, std::size_t i, bool is_wide) {
  const std::string& name = robust.signals[i];
  const SignalBounds& signal = robust.answer.signals[i];
  const Abscissa x(robust.axis);
  Axis y = Axis::of(name);
  for (const double value : signal.nominal) y.include(value);
  for (const double value : {signal.reached.low, signal.reached.high}) y.include(value);
  include_limits(y, robust.thresholds);
  Plot plot(x.axis(), y, is_wide ? Plot::wide : Plot::strip);
  mark_positions(plot, x, robust);
  // A staircase, since a line between two points would be no bound.
  std::array<pwa::Vector, 3> steps;
  const double far = 2 * (plot.y().high - plot.y().low);
  for (const auto& [stretch, bounds] : stretches_of(robust, i)) {
    for (const double end : {stretch.low, stretch.high}) {
      steps[0].push_back(x.place(end));
      steps[1].push_back(std::max(bounds.low, plot.y().low - far));
      steps[2].push_back(std::min(bounds.high, plot.y().high + far));
    }
  }
  plot.band(steps[0], steps[1], steps[2], fill(blue), "bounds");
  plot.curve(x.places(), signal.nominal, stroke(ink, 1.2), "nominal");
  mark_margins(plot, x, robust);
  bool has_limits = false;
  bool has_witness = false;
  for (const Threshold& threshold : robust.thresholds) {
    if (threshold.signal != name) continue;
    const Point from{std::max(x.place(threshold.window.from), x.axis().low), threshold.level};
    plot.line(from, {std::min(x.place(threshold.window.to), x.axis().high), threshold.level}, dashes(),
              threshold.label);
    plot.label(from, threshold.label, ink);
    has_limits = true;
    const Decision& decision = decision_of(robust, threshold);
    if (decision.witness) plot.mark({x.place(decision.witness->time), threshold.level}, fmt::format("fill='{}'", red));
    has_witness = has_witness || decision.witness;
  }
  return figure(name, plot.svg(fmt::format("The bounds of {} over {}", name, robust.axis.name)),
                key(blue, "bounds") + key(ink, "nominal", Swatch::line) +
                    (has_limits ? key(ink, "limits", Swatch::dashes) : "") +
                    (has_witness ? key(red, "worst violation") : ""),
                is_wide ? "class='span'" : "");
}

}  // namespace

std::string range_figure(const std::string& name, const MeasureRange& signal,
                         const std::vector<Threshold>& thresholds) {
  constexpr Plot::Size flat{520, 120};
  Axis x = Axis::of(name);
  for (const double value : {signal.bounds.low, signal.bounds.high, signal.reached.low, signal.reached.high})
    x.include(value);
  include_limits(x, thresholds);
  Plot plot(x, {"", "", 0, 1}, flat, true);
  const auto bar = [&](const pwa::Interval& range, double height, std::string_view colour) {
    const pwa::Vector ends{std::max(range.low, plot.x().low), std::min(range.high, plot.x().high)};
    plot.band(ends, pwa::Vector(2, 0.4 - height), pwa::Vector(2, 0.4 + height), fill(colour), {});
  };
  bar(signal.bounds, 0.25, blue);
  bar(signal.reached, 0.12, green);
  if (!std::isnan(signal.nominal)) plot.mark({signal.nominal, 0.4}, fmt::format("fill='{}'", ink));
  for (const Threshold& threshold : thresholds) {
    if (threshold.signal != name || threshold.level < plot.x().low || threshold.level > plot.x().high) continue;
    plot.line({threshold.level, -1}, {threshold.level, 2}, dashes());
    plot.label({threshold.level, 0.8}, threshold.label, ink);
  }
  return figure(
      name, plot.svg("The range of " + name),
      key(blue, "bounds") + key(green, "simulated") + key(ink, "nominal") +
          (std::ranges::count(thresholds, name, &Threshold::signal) > 0 ? key(ink, "limits", Swatch::dashes) : ""));
}

std::string sweep_figures(const SweepResult& sweep, std::size_t most) {
  constexpr std::size_t most_runs = 40;
  if (sweep.axis.points.size() < 2) return {};
  const Abscissa x(sweep.axis);
  std::string html;
  for (std::size_t i = 0, shown = 0; i < sweep.signals.size() && shown < most; ++i) {
    const pwa::Row values = sweep.values[i];
    Axis y = Axis::of(sweep.signals[i]);
    for (const double value : values) y.include(value);
    if (!(y.high - y.low > 1e-12 * std::abs(y.high))) continue;  // the table says all of a constant
    const bool is_wide = sweep.signals.size() <= 2;
    Plot plot(x.axis(), y, is_wide ? Plot::wide : Plot::strip);
    const std::size_t runs = (values.size() + sweep.run_length - 1) / sweep.run_length;
    for (std::size_t run = 0; run < runs; run += 1 + runs / most_runs) {
      const std::size_t first = run * sweep.run_length;
      const std::size_t length = std::min(sweep.run_length, values.size() - first);
      const std::string name = sweep.outer.empty()
                                   ? sweep.signals[i]
                                   : fmt::format("{} = {}", sweep.outer[0].name,
                                                 quantity(sweep.outer[0].points[first], sweep.outer[0].unit));
      plot.curve(x.places().subspan(first, length), values.subspan(first, length), stroke(blue), name);
    }
    html += figure(sweep.signals[i], plot.svg(fmt::format("{} over {}", sweep.signals[i], sweep.axis.name)), "",
                   is_wide ? "class='span'" : "");
    ++shown;
  }
  return html;
}

std::string sweep_figures(const WorstCaseResult& robust, std::size_t most) {
  std::string html;
  for (std::size_t i = 0; i < std::min(robust.answer.signals.size(), most); ++i) {
    const SignalBounds& signal = robust.answer.signals[i];
    const pwa::Interval& bounds = signal.bounds;
    if (!(bounds.width() > 1e-8 * std::min(bounds.magnitude(), 1e100))) continue;
    html += robust.axis.points.size() < 2
                ? range_figure(robust.signals[i], {bounds, signal.reached, signal.nominal.front()}, robust.thresholds)
                : band_figure(robust, i, robust.signals.size() <= 2);
  }
  return html;
}

}  // namespace setspice::report
