#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "report/content/words.hpp"
#include "report/html/figures.hpp"
#include "report/html/plot.hpp"

namespace setspice::report {

using namespace analysis;

namespace {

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

/// The range of a band that is flat over time.
std::optional<pwa::Interval> level_of(const Band& band) {
  if (band.time.empty()) return {};
  const pwa::Interval range{std::ranges::min(band.low), std::ranges::max(band.high)};
  const double change = std::ranges::max(band.low) - range.low + range.high - std::ranges::min(band.high);
  return range.is_finite() && change <= 0.01 * range.width() ? std::optional(range) : std::nullopt;
}

/// Of `count` figures, so that they leave no gap.
bool is_wide(std::size_t index, std::size_t count) { return count <= 2 || (index == 0 && count % 2 == 1); }

std::string band_figure(const RobustResult& robust, std::size_t signal, bool wide) {
  const Robustness& answer = robust.answer;
  const std::string& name = robust.facts.signals[signal];
  const double end = static_cast<double>(robust.facts.steps) * robust.facts.step;
  const Band outer = outer_band(robust, signal);
  const Waveforms& nominal = answer.nominal;
  if (const std::optional<pwa::Interval> level = level_of(outer); level && answer.covered > robust.facts.steps) {
    return range_figure(name,
                        {*level, answer.tightness ? answer.tightness->reached[signal] : *level,
                         nominal.values.empty() ? NAN : nominal.values[signal].back()},
                        robust.thresholds);
  }
  Axis y = Axis::of(name);
  for (const double value : outer.low) y.include(value);
  for (const double value : outer.high) y.include(value);
  const Axis reached = y;
  for (const Threshold& threshold : robust.thresholds) {  // one that is far away would flatten the band
    const double reach = 2 * (reached.high - reached.low);
    if (threshold.signal == name && threshold.level > reached.low - reach && threshold.level < reached.high + reach)
      y.include(threshold.level);
  }
  std::vector<const Witness*> witnesses;
  for (const Decision& decision : answer.decisions) {
    const auto& witness = decision.witness;
    if (!witness || witness->trace.values.empty()) continue;
    witnesses.push_back(&*witness);
    for (const double value : witness->trace.values[signal]) y.include(value);
  }
  Plot plot({"time", "s", 0, end}, y, wide ? Plot::wide : Plot::strip);
  plot.band(outer.time, outer.low, outer.high,
            fmt::format("fill='{0}' fill-opacity='.22' stroke='{0}' stroke-width='1.2'", blue), "bounds");
  if (answer.tightness) {
    const Band inner = band_at_samples(answer.tightness->reached_low, answer.tightness->reached_high, robust, signal);
    plot.band(inner.time, inner.low, inner.high,
              fmt::format("fill='{0}' fill-opacity='.3' stroke='{0}' stroke-width='.7'", green), "simulated");
  }
  if (!nominal.values.empty())
    plot.curve(nominal.time, nominal.values[signal], fmt::format("stroke='{}' stroke-width='1.1'", ink), "nominal");
  for (const Witness* witness : witnesses) {
    plot.curve(witness->trace.time, witness->trace.values[signal], fmt::format("stroke='{}' stroke-width='1.6'", red),
               "witness");
  }
  for (const Threshold& threshold : robust.thresholds) {
    if (threshold.signal != name || threshold.level < plot.y().low || threshold.level > plot.y().high) continue;
    const Point from{threshold.window.from, threshold.level};
    plot.line(from, {std::min(threshold.window.to, end), threshold.level},
              fmt::format("stroke='{}' stroke-dasharray='6 4'", ink), threshold.label);
    plot.label(from, threshold.label, ink);
  }
  const bool has_limits = std::ranges::count(robust.thresholds, name, &Threshold::signal) > 0;
  return figure(name, plot.svg("The bounds of " + name + " over time"),
                key(blue, robust.facts.is_dense ? "bounds, at every instant" : "bounds, at the samples") +
                    (answer.tightness ? key(green, "simulated") : "") +
                    (nominal.values.empty() ? "" : key(ink, "nominal", Swatch::line)) +
                    (has_limits ? key(ink, "limits", Swatch::dashes) : "") +
                    (witnesses.empty() ? "" : key(red, "a trajectory that breaks a requirement", Swatch::line)),
                wide ? "class='span'" : "");
}

}  // namespace

std::string time_figures(const TranResult& tran, std::size_t most) {
  const Waveforms& data =
      tran.drawn.time.size() > tran.printed.time.size() || tran.printed.time.size() < 2000 ? tran.drawn : tran.printed;
  std::string html;
  std::vector<std::size_t> shown;  // the table says all of a constant
  for (std::size_t i = 0; i < data.values.size() && shown.size() < most; ++i) {
    if (std::ranges::adjacent_find(data.values[i], std::not_equal_to()) != data.values[i].end()) shown.push_back(i);
  }
  for (const std::size_t i : shown) {
    const bool wide = is_wide(i == shown.front() ? 0 : 1, shown.size());
    Axis y = Axis::of(tran.signals[i]);
    for (const double value : data.values[i]) y.include(value);
    Plot plot({"time", "s", tran.printed.time.empty() ? 0 : tran.printed.time.front(), data.time.back()}, y,
              wide ? Plot::wide : Plot::strip);
    plot.curve(data.time, data.values[i], fmt::format("stroke='{}' stroke-width='1.4'", blue), tran.signals[i]);
    html += figure(tran.signals[i], plot.svg(tran.signals[i] + " over time"), "", wide ? "class='span'" : "");
  }
  return html;
}

/// Those that a condition is about come first, and other constants are left to the table.
std::string time_figures(const RobustResult& robust, std::size_t most) {
  std::vector<std::size_t> order(robust.facts.signals.size());
  std::iota(order.begin(), order.end(), 0);
  const auto is_watched = [&](std::size_t i) {
    return std::ranges::count(robust.thresholds, robust.facts.signals[i], &Threshold::signal) > 0;
  };
  std::erase_if(order, [&](std::size_t i) {
    const auto [low, high] = overall_range(robust.answer, i);
    return !is_watched(i) && high - low <= 1e-6 * std::abs(high);
  });
  std::ranges::stable_partition(order, is_watched);
  order.resize(std::min(order.size(), most));
  std::string html;
  for (std::size_t k = 0; k < order.size(); ++k) html += band_figure(robust, order[k], is_wide(k, order.size()));
  return html;
}

}  // namespace setspice::report
