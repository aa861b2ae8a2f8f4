#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "netlist/expression/expr.hpp"
#include "pwa/linear/matrix.hpp"
#include "report/html/markup.hpp"

namespace setspice::report {

using netlist::Point;

struct Axis {
  std::string name;
  std::string unit;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  bool is_logarithmic = false;  ///< its coordinates are then decades

  /// With the unit that the name of a signal implies.
  static Axis of(const std::string& signal);
  void include(double value);
};

/// An SVG picture with two axes. Whatever is drawn is clipped to them, and thinned to what the pixels can show.
/// A `style` is SVG attributes, and is never the deck's text. What has a `name` shows its value under the pointer.
class Plot {
 public:
  /// In pixels. A wide one spans the page.
  struct Size {
    double width = 0;
    double height = 0;
  };
  static constexpr Size strip{520, 230};
  static constexpr Size wide{1064, 280};
  static constexpr Size square{520, 390};

  /// The vertical axis gets a margin, and with `pads_both`, the horizontal one too.
  Plot(const Axis& x, const Axis& y, Size size, bool pads_both = false);

  /// Between two curves. Where low > high, or one is not finite, there is a gap.
  void band(pwa::Row x, pwa::Row low, pwa::Row high, std::string_view style, std::string_view name);
  void curve(pwa::Row x, pwa::Row y, std::string_view style, std::string_view name = {});
  void curve(const std::vector<Point>& points, std::string_view style, std::string_view name = {});
  /// The convex hulls of sets of points, as one shape.
  void hulls(const std::vector<std::vector<Point>>& sets, std::string_view style);
  void line(Point from, Point to, std::string_view style, std::string_view name = {});
  void mark(Point at, std::string_view style);
  /// Beside the point, to its right and above it if there is room.
  void label(Point at, std::string_view text, std::string_view colour);

  const Axis& x() const { return x_; }
  const Axis& y() const { return y_; }
  std::string svg(std::string_view description) const;

 private:
  Point pixel(Point value) const;
  std::string axes() const;
  void add_path(const std::string& path, std::string_view style, std::string_view name);

  Axis x_;
  Axis y_;

  double width_;
  double height_;
  std::string body_;
  std::vector<std::pair<Point, double>> labels_;  ///< where each begins and ends
};

/// Two columns of a matrix.
std::vector<Point> points_of(const pwa::Matrix& rows, std::size_t first, std::size_t second);

}  // namespace setspice::report
