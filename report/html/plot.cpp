#include "report/html/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "report/content/words.hpp"

namespace setspice::report {
namespace {

constexpr double left = 76;
constexpr double right = 22;
constexpr double top = 12;
constexpr double bottom = 42;

Axis padded(const Axis& axis, double share) {
  if (axis.low > axis.high) return {axis.name, axis.unit, 0, 1};
  const double size = std::max(std::abs(axis.low), std::abs(axis.high));
  const double margin = axis.high - axis.low > 1e-5 * size ? share * (axis.high - axis.low) : size > 0 ? 0.1 * size : 1;
  return {axis.name, axis.unit, axis.low - margin, axis.high + margin, axis.is_logarithmic};
}

/// Decades, and where there is room, twice and five times those.
std::vector<std::pair<double, std::string>> logarithmic_ticks(const Axis& axis, double most) {
  const double decades = axis.high - axis.low;
  const auto stride = static_cast<int>(std::ceil(decades / most));
  std::vector<std::pair<double, std::string>> result;
  for (auto decade = static_cast<int>(std::floor(axis.low)); decade <= axis.high + 1e-9; decade += stride) {
    for (const double factor : {1.0, 2.0, 5.0}) {
      const double at = decade + std::log10(factor);
      if ((factor == 1 || 3 * decades <= most) && at >= axis.low - 1e-9 && at <= axis.high + 1e-9)
        result.emplace_back(at, quantity(std::pow(10.0, at), axis.unit, 3));
    }
  }
  return result;
}

/// Multiples of 1, 2 or 5 times a power of ten, with their labels.
std::vector<std::pair<double, std::string>> ticks(const Axis& axis, double most) {
  if (axis.is_logarithmic) return logarithmic_ticks(axis, most);
  const double rough = (axis.high - axis.low) / most;
  double step = std::pow(10.0, std::floor(std::log10(rough)));
  step *= rough <= step ? 1 : rough <= 2 * step ? 2 : rough <= 5 * step ? 5 : 10;
  const int digits = 2 + static_cast<int>(std::log10(std::max(std::abs(axis.low), std::abs(axis.high)) / step + 1));
  std::vector<std::pair<double, std::string>> result;
  const double first = std::ceil(axis.low / step - 1e-9);
  for (int i = 0; i <= most && (first + i) * step <= axis.high + 1e-9 * step; ++i) {
    result.emplace_back((first + i) * step, quantity((first + i) * step, axis.unit, digits));
  }
  return result;
}

/// Andrew's monotone chain.
std::vector<Point> convex_hull(std::vector<Point> points) {
  std::ranges::sort(points, [](const Point& a, const Point& b) { return std::pair(a.x, a.y) < std::pair(b.x, b.y); });
  std::vector<Point> hull;
  for (int side = 0; side < 2 && !points.empty(); ++side) {
    const std::size_t base = hull.size();
    for (const Point& p : points) {
      for (; hull.size() >= base + 2; hull.pop_back()) {
        const Point& a = hull[hull.size() - 2];
        if ((hull.back().x - a.x) * (p.y - a.y) > (hull.back().y - a.y) * (p.x - a.x)) break;
      }
      hull.push_back(p);
    }
    if (hull.size() > 1) hull.pop_back();
    std::ranges::reverse(points);
  }
  return hull;
}

/// To a hundredth of a pixel, which is what zooming and the values under the pointer rest on.
void append_point(std::string& path, char command, Point p) {
  for (const double value : {p.x, p.y}) {
    const long hundredths = std::lround(std::abs(value) * 100);
    path += std::exchange(command, ' ');
    if (value < 0) path += '-';
    path += std::to_string(hundredths / 100);
    path += {'.', static_cast<char>('0' + hundredths / 10 % 10), static_cast<char>('0' + hundredths % 10)};
  }
}

/// A run of points within a quarter of a pixel of each other is kept as its first, lowest, highest and last.
std::vector<Point> thinned(const std::vector<Point>& points) {
  std::vector<Point> result;
  for (auto first = points.begin(); first != points.end();) {
    const auto end = std::find_if(first, points.end(), [&](const Point& p) { return std::abs(p.x - first->x) > 0.25; });
    const auto [low, high] = std::minmax_element(first, end, [](const Point& a, const Point& b) { return a.y < b.y; });
    std::vector kept{first, std::min(low, high), std::max(low, high), end - 1};
    kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
    for (const auto point : kept) result.push_back(*point);
    first = end;
  }
  return result;
}

}  // namespace

std::vector<Point> points_of(const pwa::Matrix& rows, std::size_t first, std::size_t second) {
  std::vector<Point> points;
  for (std::size_t v = 0; v < rows.rows(); ++v) points.push_back({rows(v, first), rows(v, second)});
  return points;
}

Axis Axis::of(const std::string& signal) { return {signal, std::string(unit_of(signal))}; }

void Axis::include(double value) {
  if (!(std::abs(value) < 1e200)) return;
  low = std::min(low, value);
  high = std::max(high, value);
}

Plot::Plot(const Axis& x, const Axis& y, Size size, bool pads_both)
    : x_(padded(x, pads_both ? 0.04 : 0)), y_(padded(y, 0.07)), width_(size.width), height_(size.height) {}

/// Within the frame, whose corner is the origin.
Point Plot::pixel(Point value) const {
  constexpr double far = 1e5;
  return {std::clamp((value.x - x_.low) / (x_.high - x_.low) * (width_ - left - right), -far, far),
          std::clamp((y_.high - value.y) / (y_.high - y_.low) * (height_ - top - bottom), -far, far)};
}

void Plot::band(pwa::Row x, pwa::Row low, pwa::Row high, std::string_view style, std::string_view name) {
  std::string path;
  for (std::size_t i = 0; i < x.size(); ++i) {
    std::vector<Point> upper;
    std::vector<Point> lower;
    for (; i < x.size() && low[i] <= high[i] && std::isfinite(high[i] - low[i]); ++i) {
      upper.push_back(pixel({x[i], high[i]}));
      lower.push_back(pixel({x[i], low[i]}));
    }
    std::ranges::reverse(lower);
    char command = 'M';
    for (const auto* side : {&upper, &lower}) {
      for (const Point& point : thinned(*side)) append_point(path, std::exchange(command, 'L'), point);
    }
    if (!upper.empty()) path += 'Z';
  }
  add_path(path, style, name);
}

void Plot::add_path(const std::string& path, std::string_view style, std::string_view name) {
  if (path.empty()) return;
  body_ += fmt::format("<path d='{}' {}{}/>", path, style,
                       name.empty() ? "" : fmt::format(" data-name='{}'", escaped(name)));
}

void Plot::curve(pwa::Row x, pwa::Row y, std::string_view style, std::string_view name) {
  std::vector<Point> points;
  for (std::size_t i = 0; i < x.size(); ++i) points.push_back({x[i], y[i]});
  curve(points, style, name);
}

void Plot::curve(const std::vector<Point>& points, std::string_view style, std::string_view name) {
  std::vector<Point> pixels;
  for (const Point& point : points) {
    if (std::isfinite(point.x + point.y)) pixels.push_back(pixel(point));
  }
  std::string path;
  for (const Point& point : thinned(pixels)) append_point(path, path.empty() ? 'M' : 'L', point);
  add_path(path, fmt::format("fill='none' {}", style), name);
}

void Plot::hulls(const std::vector<std::vector<Point>>& sets, std::string_view style) {
  std::string path;
  for (std::vector<Point> points : sets) {
    std::erase_if(points, [](const Point& point) { return !std::isfinite(point.x + point.y); });
    for (Point& point : points) point = pixel(point);
    char command = 'M';
    for (const Point& point : convex_hull(std::move(points))) append_point(path, std::exchange(command, 'L'), point);
    if (command != 'M') path += 'Z';
  }
  add_path(path, style, {});
}

void Plot::line(Point from, Point to, std::string_view style, std::string_view name) { curve({from, to}, style, name); }

void Plot::mark(Point at, std::string_view style) {
  body_ += fmt::format("<circle cx='{:.1f}' cy='{:.1f}' r='4' {}/>", pixel(at).x, pixel(at).y, style);
}

void Plot::label(Point at, std::string_view text, std::string_view colour) {
  const double length = 7 * static_cast<double>(text.size()) + 10;
  Point p = pixel(at);
  p = {std::min(p.x + 5, width_ - left - right - length), p.y < 14 ? p.y + 13 : p.y - 4};
  for (const auto& [other, end] : labels_) {  // one that would be covered goes on to the right
    if (std::abs(other.y - p.y) < 12 && p.x < end && p.x + length > other.x) p.x = end;
  }
  labels_.emplace_back(p, p.x + length);
  body_ += fmt::format(
      "<text x='{:.1f}' y='{:.1f}' fill='{}' stroke='white' stroke-width='3' paint-order='stroke'>{}</text>", p.x, p.y,
      colour, escaped(text));
}

std::string Plot::axes() const {
  const double w = width_ - left - right;
  const double h = height_ - top - bottom;
  std::string grid;
  std::string text;
  for (const auto& [value, label] : ticks(x_, std::min(w / 60, 12.0))) {
    const double at = left + pixel({value, 0}).x;
    grid += fmt::format("M{:.1f} {}v{}", at, top, h);
    text += fmt::format("<text x='{:.1f}' y='{}' text-anchor='middle'>{}</text>", at, top + h + 16, label);
  }
  for (const auto& [value, label] : ticks(y_, h / 30)) {
    if (y_.name.empty()) break;
    const double at = top + pixel({0, value}).y;
    grid += fmt::format("M{} {:.1f}h{}", left, at, w);
    text += fmt::format("<text x='{}' y='{:.1f}' text-anchor='end'>{}</text>", left - 6, at + 4, label);
  }
  text += fmt::format("<text x='{}' y='{}' text-anchor='middle' font-weight='600'>{}</text>", left + w / 2, height_ - 6,
                      escaped(x_.name));
  text += fmt::format("<text transform='translate(12 {}) rotate(-90)' text-anchor='middle' font-weight='600'>{}</text>",
                      top + h / 2, escaped(y_.name));
  return fmt::format("<g class='axes' fill='{}'><path d='{}' stroke='#e6e9ed'/>{}</g>", ink, grid, text);
}

std::string Plot::svg(std::string_view description) const {
  const std::string frame =
      fmt::format("x='{}' y='{}' width='{}' height='{}'", left, top, width_ - left - right, height_ - top - bottom);
  const auto data_of = [](char letter, const Axis& axis) {
    return fmt::format("data-{0}='{1} {2}' data-{0}-name='{3}' data-{0}-unit='{4}'{5}", letter, axis.low, axis.high,
                       escaped(axis.name), escaped(axis.unit),
                       axis.is_logarithmic ? fmt::format(" data-{}-log='1'", letter) : "");
  };
  return fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {} {}' font-family='system-ui, sans-serif' "
      "font-size='11.5' "
      "stroke-linejoin='round' role='img' aria-label='{}' {} {}>{}<svg {}>{}</svg><rect {} fill='none' "
      "stroke='#aab2bd'/></svg>",
      width_, height_, escaped(description), data_of('x', x_), data_of('y', y_), axes(), frame, body_, frame);
}

}  // namespace setspice::report
