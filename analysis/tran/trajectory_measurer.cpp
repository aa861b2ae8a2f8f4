#include "analysis/tran/trajectory_measurer.hpp"

#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/tools/minima.hpp>

namespace setspice::analysis {
namespace {

/// How straight the outputs are between samples, and with a margin, how far a peak may then be above them.
constexpr double straightness = 1e-3;
constexpr double hidden_share = 0.02;

}  // namespace

TrajectoryMeasurer::TrajectoryMeasurer(Trajectory& trajectory) : trajectory_(trajectory) {
  trajectory.trace(trajectory.system().outputs(), straightness, 20'000'000, [&](const Arc& arc, double time) {
    // A product of straight outputs can still turn between two samples.
    if (!grid_.empty() && grid_.back().arc == &arc) grid_.push_back({&arc, (grid_.back().time + time) / 2, 0});
    grid_.push_back({&arc, time, 0});
  });
}

double TrajectoryMeasurer::furthest_at(const OutputFunction& output_function, double sign, const Arc* arc,
                                       double time) {
  if (sign == 0 || arc->mode->held.rows() == 0) return at(output_function, arc, time);
  double furthest = -pwa::infinity;
  for (const Trajectory::Side& side : trajectory_.sides(*arc, time))
    furthest = std::max(furthest, sign * output_function(trajectory_.outputs(*arc, time, side)));
  return sign * furthest;
}

std::vector<TrajectoryMeasurer::Sample> TrajectoryMeasurer::samples(const OutputFunction& output_function,
                                                                    Window window, double sign) {
  std::vector<Sample> result{{&trajectory_.arc_at(window.from), window.from, 0}};
  for (const Sample& sample : grid_) {
    if (sample.time > window.from && sample.time < window.to) result.push_back(sample);
  }
  result.push_back({result.back().arc, window.to, 0});
  for (Sample& sample : result) sample.value = furthest_at(output_function, sign, sample.arc, sample.time);
  return result;
}

void TrajectoryMeasurer::add_summits(const OutputFunction& output_function, double sign, std::vector<Sample>& samples,
                                     const std::function<bool(double)>& matters) {
  std::vector<Sample> result;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const Sample& here = samples[i];
    const Sample& left = i > 0 && samples[i - 1].arc == here.arc ? samples[i - 1] : here;
    const Sample& right = i + 1 < samples.size() && samples[i + 1].arc == here.arc ? samples[i + 1] : here;
    result.push_back(here);
    const bool is_top = sign * (here.value - left.value) >= 0 && sign * (here.value - right.value) >= 0;
    if (!is_top || (left.value == right.value && left.value == here.value) || !matters(sign * here.value)) continue;
    const auto time_at = [&](double share) { return left.time + share * (right.time - left.time); };
    const auto [share, depth] = boost::math::tools::brent_find_minima(
        [&](double s) { return -sign * at(output_function, here.arc, time_at(s)); }, 0.0, 1.0, 26);
    if (-depth > sign * here.value)
      result.insert(result.end() - (time_at(share) < here.time ? 1 : 0), {here.arc, time_at(share), -sign * depth});
  }
  samples = std::move(result);
}

TrajectoryMeasurer::Peak TrajectoryMeasurer::peak(const OutputFunction& output_function, double sign, Window window) {
  std::vector<Sample> all = samples(output_function, window, sign);
  const auto height = [sign](const Sample& sample) { return sign * sample.value; };
  const auto [lowest, highest] = std::ranges::minmax(all, {}, height);
  const double bar = height(highest) - hidden_share * (height(highest) - height(lowest));
  add_summits(output_function, sign, all, [bar](double value) { return value >= bar; });
  const Sample best = std::ranges::max(all, {}, height);
  return {best.time, best.value};
}

double TrajectoryMeasurer::integral(const OutputFunction& output_function, bool squared, Window window) {
  const std::vector<Sample> all = samples(output_function, window);
  double sum = 0;
  for (std::size_t i = 1; i < all.size(); ++i) {
    const auto integrand = [&](double time) {
      double mean = 0;
      for (const Trajectory::Side& side : trajectory_.sides(*all[i].arc, time))
        mean += side.share * std::pow(output_function(trajectory_.outputs(*all[i].arc, time, side)), squared ? 2 : 1);
      return mean;
    };
    if (all[i].time > all[i - 1].time)
      sum += boost::math::quadrature::gauss<double, 7>::integrate(integrand, all[i - 1].time, all[i].time);
  }
  return sum;
}

double TrajectoryMeasurer::slope(const OutputFunction& output_function, double time) {
  // A one-sided difference of second order, within the arc and well within the spacing of the samples.
  const Arc* arc = &trajectory_.arc_at(time);
  const auto next = std::ranges::upper_bound(grid_.begin() + 1, grid_.end() - 1, time, {}, &Sample::time);
  const double h = 1e-3 * (next->time - std::prev(next)->time) * (time < (arc->start + arc->end) / 2 ? 1 : -1);
  return (4 * at(output_function, arc, time + h) - 3 * at(output_function, arc, time) -
          at(output_function, arc, time + 2 * h)) /
         (2 * h);
}

std::optional<double> TrajectoryMeasurer::crossing(const OutputFunction& output_function, Edge edge, std::size_t count,
                                                   Window window) {
  std::vector<Sample> all = samples(output_function, window);
  const auto [lowest, highest] = std::ranges::minmax(all, {}, &Sample::value);
  const double near = hidden_share * (highest.value - lowest.value);
  for (const double sign : {-1.0, 1.0})
    add_summits(output_function, sign, all, [near](double value) { return value <= 0 && value > -near; });

  std::size_t found = 0;
  std::size_t seen = 0;
  for (std::size_t i = 1; i < all.size() && (count == 0 || seen < count); ++i) {
    const bool rises = all[i - 1].value < 0 && all[i].value >= 0;
    const bool falls = all[i - 1].value > 0 && all[i].value <= 0;
    const bool counts = (rises && edge != Edge::fall) || (falls && edge != Edge::rise);
    if (!counts) continue;
    found = i;
    ++seen;
  }
  if (seen < std::max<std::size_t>(count, 1)) return {};
  double before = all[found - 1].time;
  double after = all[found].time;
  for (double middle = 0; (middle = (before + after) / 2) > before && middle < after;) {
    (at(output_function, all[found].arc, middle) * all[found - 1].value > 0 ? before : after) = middle;
  }
  return after;
}

double TrajectoryMeasurer::take(const MeasuredQuantity& measurand, pwa::Row earlier) {
  using enum MeasuredQuantity::Kind;
  const auto& [kind, output_function, window, edge, count, operands] = measurand;
  pwa::Vector arguments;
  for (const std::size_t operand : operands) arguments.push_back(earlier[operand]);
  if (!pwa::is_finite(arguments)) return NAN;
  const double length = window.to - window.from;
  // clang-format off
  switch (kind) {
    case max: return peak(output_function, 1, window).value;
    case min: return peak(output_function, -1, window).value;
    case pp: return peak(output_function, 1, window).value - peak(output_function, -1, window).value;
    case avg: return integral(output_function, false, window) / length;
    case rms: return std::sqrt(integral(output_function, true, window) / length);
    case integ: return integral(output_function, false, window);
    case when: return crossing(output_function, edge, count, window).value_or(NAN);
    case find_when: return value(output_function, arguments[0]);
    case formula: return (*output_function.formula)(arguments);
    case period: return trajectory_.period();
    default: return value(output_function, window.from);
  }
  // clang-format on
}

}  // namespace setspice::analysis
