#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "setspice/netlist/expression/expr.hpp"
#include "setspice/pwa/linear/matrix.hpp"

namespace setspice::report {

using netlist::Point;

/// Text as it must stand in HTML or SVG, in an element or an attribute.
std::string escaped(std::string_view text);

struct Axis {
  std::string name;
  std::string unit;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  void include(double value);
};

/// An SVG picture with two axes. Whatever is drawn is clipped to them, and thinned to what the pixels can show.
/// A `style` is SVG attributes, and is never the deck's text.
class Plot {
 public:
  /// The vertical axis gets a margin, and with `pads_both`, the horizontal one too.
  Plot(const Axis& x, const Axis& y, double width, double height, bool pads_both = false);

  /// Between two curves. Where low > high, or one is not finite, there is a gap.
  void band(pwa::Row x, pwa::Row low, pwa::Row high, std::string_view style);
  void curve(pwa::Row x, pwa::Row y, std::string_view style);
  /// The convex hulls of sets of points, as one shape.
  void hulls(const std::vector<std::vector<Point>>& sets, std::string_view style);
  void line(Point from, Point to, std::string_view style);
  void mark(Point at, std::string_view style);
  /// Just above the point and ending at it.
  void label(Point at, std::string_view text, std::string_view colour);

  const Axis& x() const { return x_; }
  const Axis& y() const { return y_; }
  std::string svg(std::string_view description) const;

 private:
  Point pixel(Point value) const;
  std::string axes() const;

  Axis x_;
  Axis y_;
  double width_;
  double height_;
  std::string body_;
};

}  // namespace setspice::report
