#include "analysis/reach/residual/curve.hpp"

#include <tuple>

#include "pwa/taylor/enclose.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

/// The nodes reach this far, in volts and in amperes.
constexpr double greatest_argument = 1e12;
constexpr double greatest_current = 1e9;
/// A junction's slope varies by this share in a cell, which puts it within a thousandth of kT/q of its chord.
constexpr double slope_spread = 0.05;
constexpr std::size_t most_nodes = 20'000;
/// A series is compared with a chord at least so often over a range.
constexpr double least_looks = 24;

double evaluate(Row series, double u) {
  double sum = 0;
  for (std::size_t k = series.size(); k-- > 0;) sum = sum * u + series[k];
  return sum;
}

}  // namespace

Curve Curve::of_polyline(Row knees, Row slopes, double value_at_first) {
  Curve curve;
  curve.floor_ = std::ranges::min(slopes);
  for (const double slope : slopes) {
    curve.all_slopes_.include(curve.slopes_.emplace_back(Interval::around(slope - curve.floor_, 0)));
  }
  const Point first{knees[0], value_at_first - curve.floor_ * knees[0]};
  curve.nodes_ = {{first.a - greatest_argument, first.p - curve.slopes_[0].low * greatest_argument}, first};
  for (std::size_t i = 1; i <= knees.size(); ++i) {
    const Point last = curve.nodes_.back();
    const double a = i < knees.size() ? knees[i] : last.a + greatest_argument;
    curve.nodes_.push_back({a, last.p + curve.slopes_[i].low * (a - last.a)});
  }
  return curve;
}

std::optional<Curve> Curve::of_junction(const Formula& formula, double floor, double thermal) {
  const Formula slope = formula.slope(0);
  const double rounding = 1e-14 * std::abs(floor);
  const auto point = [&](double a) { return Point{a, formula(std::array{a}) - floor * a}; };
  Curve curve;
  curve.floor_ = floor;
  curve.softness_ = thermal;
  curve.nodes_ = {point(0)};
  for (const double side : {-1.0, 1.0}) {
    std::ranges::reverse(curve.nodes_);
    std::ranges::reverse(curve.slopes_);
    for (double width = slope_spread * thermal;;) {
      const Point last = curve.nodes_.back();
      if (std::abs(last.a) > greatest_argument || std::abs(last.p) > greatest_current) break;
      const std::array cell{Interval::between(last.a, last.a + side * width)};
      const Interval slopes = (range_on(slope, cell).values - Interval::around(floor, 0)).widened(rounding);
      const double spread = slopes.width() / (slope_spread * slopes.high + 100 * rounding);
      if (!(spread <= 1) && width > slope_spread * thermal / 4) {
        width /= 1.5;
        continue;
      }
      if (!slopes.is_finite() || slopes.low < -100 * rounding) break;
      if (curve.nodes_.size() > most_nodes) return {};
      curve.all_slopes_.include(curve.slopes_.emplace_back(Interval{std::max(slopes.low, 0.0), slopes.high}));
      curve.nodes_.push_back(point(last.a + side * width));
      width *= spread < 0.6 ? 1.5 : 1;
    }
  }
  return curve.slopes_.empty() ? std::nullopt : std::optional(std::move(curve));
}

std::size_t Curve::cell_at(double sigma, double impedance) const {
  const auto inner = std::span(nodes_).subspan(1, nodes_.size() - 2);
  return std::ranges::partition_point(inner, [&](const Point& node) { return node.a + impedance * node.p <= sigma; }) -
         inner.begin();
}

/// It is counted from the nearer end of the cell, since the other may be very far off.
Curve::Point Curve::point_at(double sigma, double impedance) const {
  const std::size_t cell = cell_at(sigma, impedance);
  const std::size_t near = sigma - sigma_of(cell, impedance) < sigma_of(cell + 1, impedance) - sigma ? cell : cell + 1;
  const double slope = slopes_[cell].width() == 0
                           ? slopes_[cell].low
                           : (nodes_[cell + 1].p - nodes_[cell].p) / (nodes_[cell + 1].a - nodes_[cell].a);
  const double run = (sigma - sigma_of(near, impedance)) / (1 + impedance * slope);
  return {nodes_[near].a + run, nodes_[near].p + slope * run};
}

double Curve::slope_at(double sigma, double impedance) const { return slopes_[cell_at(sigma, impedance)].centre(); }

Vector Curve::knees(double impedance) const {
  Vector result;
  for (std::size_t node = 1; node < slopes_.size(); ++node) {
    if (softness_ == 0 || (slopes_[node - 1].low * impedance < 1) != (slopes_[node].low * impedance < 1))
      result.push_back(sigma_of(node, impedance));
  }
  return result;
}

/// Along a chord, p - slope * a is linear in sigma, so between two looks only the series bends.
double Curve::misfit(Interval sigmas, double impedance, double slope, Interval domain, Row series, double shift) const {
  sigmas = sigmas.widened(shift);
  const bool is_in_table = sigmas.low >= sigma_of(0, impedance) && sigmas.high <= sigma_of(slopes_.size(), impedance);
  if (!is_in_table) return infinity;
  const double radius = std::max(domain.radius(), 1e-300);
  const double reach = (sigmas - Interval::around(domain.centre(), 0)).magnitude() / radius;
  double bend = 0;
  for (std::size_t k = series.size(); k-- > 2;)
    bend = bend * reach + static_cast<double>(k * (k - 1)) * std::abs(series[k]);
  const auto miss_at = [&](double sigma, const Point& point) {
    return std::abs(point.p - slope * point.a - evaluate(series, (sigma - domain.centre()) / radius));
  };
  const double longest = bend > 0 ? std::max(sigmas.width() / least_looks, 1e-15 * sigmas.magnitude()) : infinity;
  double sigma = sigmas.low;
  double before = miss_at(sigma, point_at(sigma, impedance));
  double worst = 0;
  double steepest = 0;
  std::size_t cell = cell_at(sigma, impedance);
  do {
    const double end = sigma_of(cell + 1, impedance);
    const double next = std::min({end, sigmas.high, sigma + longest});
    const double after = miss_at(next, next == end ? nodes_[cell + 1] : point_at(next, impedance));
    const double width = bend > 0 ? (next - sigma) / radius : 0;
    worst = std::max(worst, (std::max(before, after) + bend * width * width / 8) / (1 + impedance * slope) +
                                sag(cell) / (1 + impedance * slopes_[cell].low));
    steepest = std::max(steepest, slopes_[cell].high);
    cell += next == end ? 1 : 0;
    std::tie(sigma, before) = std::pair(next, after);
  } while (sigma < sigmas.high);
  return worst + shift * steepest / (1 + impedance * steepest);
}

double Curve::resolution(Interval sigmas, double impedance) const {
  const auto at = [&](double sigma) {
    const std::size_t cell = cell_at(sigma, impedance);
    return sag(cell) / (1 + impedance * slopes_[cell].low);
  };
  return std::max(at(sigmas.low), at(sigmas.high));
}

double Curve::argument_at(double sigma, double impedance, double side) const {
  const std::size_t cell = cell_at(sigma, impedance);
  return point_at(sigma, impedance).a + side * impedance * sag(cell) / (1 + impedance * slopes_[cell].low);
}

/// The slopes are added up outwards from the end, until either distance is used up.
double Curve::furthest_argument(double sigma, double impedance, double side, Point distances) const {
  double a = argument_at(sigma, impedance, side);
  const double last = a + side * distances.a;
  for (std::size_t cell = cell_at(a, 0); cell<slopes_.size(); cell += side> 0 ? 1 : -1) {
    const double end = nodes_[side > 0 ? cell + 1 : cell].a;
    const double width = std::min(side * (end - a), side * (last - a));
    if (slopes_[cell].low * width > distances.p) return a + side * distances.p / slopes_[cell].low;
    if (side * last <= side * end) return last;
    distances.p -= slopes_[cell].low * width;
    a = end;
  }
  return side * infinity;
}

/// Those from `from` to any point up to `to`. Within a cell the mean slope moves one way, so the ends suffice.
void Curve::include_chords(Interval& slopes, double from, double to) const {
  const double side = to > from ? 1 : -1;
  Interval rise;
  double a = from;
  for (std::size_t cell = cell_at(a, 0); a != to; cell += side > 0 ? 1 : -1) {
    const double end = side > 0 ? std::min(nodes_[cell + 1].a, to) : std::max(nodes_[cell].a, to);
    rise = rise + std::abs(end - a) * slopes_[cell];
    if (end != from) slopes.include(a == from ? slopes_[cell] : 1 / std::abs(end - from) * rise);
    a = end;
  }
}

Interval Curve::tangent_slopes(Interval sigmas, double impedance, Point distances) const {
  const Interval wide{furthest_argument(sigmas.low, impedance, -1, distances),
                      furthest_argument(sigmas.high, impedance, 1, distances)};
  if (!Interval{nodes_.front().a, nodes_.back().a}.contains(wide)) return Interval::all();
  Interval slopes = Interval::none();
  for (std::size_t cell = cell_at(wide.low, 0), last = cell_at(wide.high, 0); cell <= last; ++cell)
    slopes.include(slopes_[cell]);
  return slopes;
}

/// A chord's slope is a mean of one within the range, and one from the range's end outwards.
Interval Curve::chord_slopes(Interval sigmas, double impedance, Point distances) const {
  const Interval own{argument_at(sigmas.low, impedance, -1), argument_at(sigmas.high, impedance, 1)};
  const Interval wide{furthest_argument(sigmas.low, impedance, -1, distances),
                      furthest_argument(sigmas.high, impedance, 1, distances)};
  const bool is_in_table = wide.low >= nodes_.front().a && wide.high <= nodes_.back().a;
  if (!is_in_table) return Interval::all();
  Interval slopes = Interval::none();
  for (std::size_t cell = cell_at(own.low, 0), last = cell_at(own.high, 0); cell <= last; ++cell)
    slopes.include(slopes_[cell]);
  include_chords(slopes, own.low, wide.low);
  include_chords(slopes, own.high, wide.high);
  return slopes;
}

}  // namespace setspice::analysis
