#include "analysis/sweep/sweep_measures.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace setspice::analysis {
namespace {

using namespace pwa;
using Kind = SweepMeasure::Kind;

/// By the Illinois method, with every third step a halving so that a jump is found too.
double root_between(const std::function<double(double)>& f, double a, double fa, double b, double fb) {
  const double tolerance = 1e-11 * std::max(std::abs(a), std::abs(b));
  for (int step = 0; step < 200 && std::abs(b - a) > tolerance && fb != 0; ++step) {
    const double secant = b - fb * (b - a) / (fb - fa);
    const double c = step % 3 != 2 && Interval::between(a, b).contains(secant) ? secant : (a + b) / 2;
    const double fc = f(c);
    if (std::isnan(fc)) return NAN;
    if ((fc < 0) != (fb < 0)) {
      std::tie(a, fa) = std::pair(b, fb);
    } else {
      fa /= 2;
    }
    std::tie(b, fb) = std::pair(c, fc);
  }
  return b;
}

}  // namespace

double SweepMeasurer::value_of(const SweptQuantity& quantity, Row observed) const {
  Vector values;
  for (const std::size_t i : quantity.arguments)
    values.push_back(observables_[i].kind == Observable::Kind::measure ? taken_[observables_[i].measure].value
                                                                       : observed[i]);
  return quantity.formula(values);
}

double SweepMeasurer::value_at(const SweptQuantity& quantity, double at) const {
  const Vector& points = swept_.points;
  const std::size_t above = is_rising_ ? std::ranges::lower_bound(points, at) - points.begin() : 0;
  const std::size_t rows = swept_.values.rows();
  for (std::size_t n = 0; n < rows; ++n) {
    const std::size_t k = (n + std::max<std::size_t>(above, 1) - 1) % rows;
    if (std::abs(at - points[k]) <= 1e-13 * std::abs(at)) return value_of(quantity, swept_.values.row(k));
    if (k + 1 < rows && at != points[k + 1] && Interval::between(points[k], points[k + 1]).contains(at))
      return value_of(quantity, swept_.between(k, at));
  }
  return NAN;
}

std::vector<SweepMeasurer::Point> SweepMeasurer::points_of(const SweptQuantity& quantity, Interval window) const {
  const Vector& all = swept_.points;
  std::vector<Point> points;
  for (std::size_t k = 0; k < swept_.values.rows(); ++k) {
    if (window.contains(all[k])) points.push_back({all[k], value_of(quantity, swept_.values.row(k))});
    if (k + 1 == swept_.values.rows()) break;
    for (const double end :
         all[k] < all[k + 1] ? std::array{window.low, window.high} : std::array{window.high, window.low}) {
      if ((end - all[k]) * (end - all[k + 1]) < 0) points.push_back({end, value_at(quantity, end)});
    }
  }
  return points;
}

std::vector<std::pair<double, Edge>> SweepMeasurer::crossings(const SweptQuantity& difference, Interval window) const {
  const std::vector<Point> points = points_of(difference, window);
  const bool wraps = std::ranges::any_of(
      difference.arguments, [this](std::size_t i) { return observables_[i].kind == Observable::Kind::margin; });
  const auto f = [&](double at) { return value_at(difference, at); };
  std::vector<std::pair<double, Edge>> found;
  for (std::size_t k = 1; k < points.size(); ++k) {
    const auto& [a, fa] = points[k - 1];
    const auto& [b, fb] = points[k];
    const bool crosses = (fa < 0 && fb >= 0) || (fa > 0 && fb <= 0);
    const double root = crosses ? root_between(f, a, fa, b, fb) : NAN;
    if (!std::isnan(root) && (!wraps || std::abs(f(root)) < 1))
      found.emplace_back(root, fa < 0 ? Edge::rise : Edge::fall);
  }
  return found;
}

/// By golden sections between the neighbours of the best point.
SweepMeasurer::Point SweepMeasurer::extreme(const SweptQuantity& quantity, const std::vector<Point>& points,
                                            double sign) const {
  constexpr int sections = 30;
  constexpr double golden = 0.381966;
  const auto found = std::ranges::max_element(points, {}, [sign](const Point& point) { return sign * point.value; });
  Point best = *found;
  std::array ends{(found == points.begin() ? found : found - 1)->at,
                  (found + 1 == points.end() ? found : found + 1)->at};
  for (int k = 0; refines_extremes_ && k < sections; ++k) {
    const std::size_t wider = std::abs(ends[0] - best.at) > std::abs(ends[1] - best.at) ? 0 : 1;
    const double at = std::lerp(best.at, ends[wider], golden);
    const double value = value_at(quantity, at);
    if (sign * value > sign * best.value) {
      ends[1 - wider] = std::exchange(best, {at, value}).at;
    } else {
      ends[wider] = at;
    }
  }
  return best;
}

double SweepMeasurer::locate(const SweepMoment& moment, Interval window) const {
  if (moment.at) return value_of(*moment.at, {});
  window.low = std::max(window.low, moment.from);
  std::vector<std::pair<double, Edge>> found = crossings(moment.difference, window);
  std::erase_if(found,
                [&](const auto& crossing) { return moment.edge != Edge::either && crossing.second != moment.edge; });
  return found.size() < std::max<std::size_t>(moment.count, 1)
             ? NAN
             : (moment.count == 0 ? found.back() : found[moment.count - 1]).first;
}

Measurement SweepMeasurer::at_moment(const SweepMeasure& measure, const Interval& window) const {
  if (measure.kind == Kind::margin) {
    Measurement least;
    for (const auto& crossing : crossings(measure.moment->difference, window)) {
      const double value = value_at(measure.value, crossing.first);
      if (!(least.value <= value)) least = {value, crossing.first};
    }
    return least;
  }
  const double at = locate(*measure.moment, window);
  if (measure.kind != Kind::deriv) return {measure.kind == Kind::when ? at : value_at(measure.value, at), at};
  const Interval whole = Interval::between(swept_.points.front(), swept_.points.back());
  Interval around = Interval::around(at, 1e-5 * (at == 0 ? whole.width() : std::min(std::abs(at), whole.width())));
  around.intersect(whole);
  return {(value_at(measure.value, around.high) - value_at(measure.value, around.low)) / around.width(), at};
}

Measurement SweepMeasurer::over_window(const SweepMeasure& measure, const Interval& window) const {
  const std::vector<Point> points = points_of(measure.value, window);
  if (points.empty()) return {};
  if (measure.kind == Kind::pp) {
    const Point greatest = extreme(measure.value, points, 1);
    return {greatest.value - extreme(measure.value, points, -1).value, greatest.at};
  }
  const bool is_greatest = measure.kind == Kind::max || measure.kind == Kind::max_at;
  if (is_greatest || measure.kind == Kind::min || measure.kind == Kind::min_at) {
    const Point found = extreme(measure.value, points, is_greatest ? 1 : -1);
    return {measure.kind == Kind::max || measure.kind == Kind::min ? found.value : found.at, found.at};
  }
  const auto integrand = [&](const Point& point) {
    return measure.kind == Kind::rms ? point.value * point.value : point.value;
  };
  double integral = 0;
  for (std::size_t k = 1; k < points.size(); ++k)
    integral += (integrand(points[k - 1]) + integrand(points[k])) / 2 * (points[k].at - points[k - 1].at);
  const double mean = integral / (points.back().at - points.front().at);
  return {measure.kind == Kind::integ ? integral
          : measure.kind == Kind::avg ? mean
                                      : std::sqrt(mean),
          points.front().at};
}

Measurement SweepMeasurer::take(const SweepMeasure& measure) {
  const double from = measure.from ? locate(*measure.from, Interval::all()) : -infinity;
  const double to = measure.to ? locate(*measure.to, Interval::all()) : infinity;
  Measurement result;
  if (measure.kind == Kind::param) {
    result = {value_of(measure.value, {}), swept_.points.front()};
  } else if (measure.kind == Kind::span) {
    result = {to - (measure.from ? from : swept_.points.front()), to};
  } else if (!std::isnan(from) && !std::isnan(to)) {
    result = measure.moment ? at_moment(measure, Interval::between(from, to))
                            : over_window(measure, Interval::between(from, to));
  }
  return taken_.emplace_back(result);
}

}  // namespace setspice::analysis
