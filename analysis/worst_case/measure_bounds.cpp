#include "analysis/worst_case/measure_bounds.hpp"

#include <algorithm>

#include "analysis/worst_case/samples.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using Kind = SweepMeasure::Kind;

SweptQuantity times(double sign, const SweptQuantity& quantity) { return sign > 0 ? quantity : -quantity; }
Interval point(double at) { return {at, at}; }
bool is_fixed(const std::optional<SweepMoment>& moment) {
  return !moment || (moment->at && moment->at->arguments.empty());
}

/// The end of a window at which a search in this direction begins.
double start_of(const Interval& window, double direction) { return direction > 0 ? window.low : window.high; }

}  // namespace

MeasureBounds::MeasureBounds(WorstCaseContext& context, const Effort& effort)
    : context_(context),
      problem_(context.problem),
      effort_(effort),
      nominal_(context.nominal, problem_.observables, true),
      is_continuous_(problem_.is_ac() ||
                     (context.cover.cells.size() == 1 && context.cover.cells[0].kind == RestCell::Kind::only &&
                      std::ranges::none_of(problem_.equations.model().selectors, &Selector::jumps))) {
  context.measured.clear();
  if (problem_.measures.empty()) return;
  for (const SweepMeasure& measure : problem_.measures) nominal_.take(measure);
  for (std::size_t m = 0; m < problem_.measures.size(); ++m)
    context.measured.push_back(takes(problem_.measures[m]) ? range_of(m) : Interval::all());
}

bool MeasureBounds::takes(const SweepMeasure& measure) {
  static constexpr std::array kinds{Kind::max, Kind::min, Kind::pp, Kind::find, Kind::when, Kind::margin};
  return measure.kind == Kind::param || measure.kind == Kind::span ||
         (std::ranges::count(kinds, measure.kind) > 0 && is_fixed(measure.from) && is_fixed(measure.to));
}

SweepSampler MeasureBounds::sampler(std::function<Measurement(const SweepMeasurer&)> read, double sign) {
  return [this, read = std::move(read), sign](Row at) -> std::optional<Sample> {
    RestPoint rest = context_.rest;
    const SweptValues swept = sweep_at(context_, at, rest);
    if (!swept.is_complete()) return {};
    SweepMeasurer measurer(swept, problem_.observables, true);
    for (const SweepMeasure& measure : problem_.measures) measurer.take(measure);
    samples_.push_back({{at.begin(), at.end()}, rest, measurer.taken()});
    const Measurement found = read(measurer);
    Sample sample{sign * found.value, {at.begin(), at.end()}, std::move(rest)};
    sample.at[*problem_.axis] = found.at;
    return sample;
  };
}

SweepSampler MeasureBounds::sampler_of(std::size_t measure, double sign) {
  return sampler([measure](const SweepMeasurer& measurer) { return measurer.taken()[measure]; }, sign);
}

double MeasureBounds::bound(const Goal& goal, const SweepSampler& sampler, bool follows_samples) {
  const GoalMaximum maximum = maximise(context_, goal, effort_, sampler, follows_samples);
  cells_ += maximum.cells;
  return maximum.bound;
}

bool MeasureBounds::is_negative(const Goal& goal) {
  const GoalMaximum maximum = maximise(
      context_, goal, {.decides = true, .work_to_decide = effort_.work_to_refine, .least_cells = effort_.least_cells});
  cells_ += maximum.cells;
  return maximum.bound < 0;
}

Interval MeasureBounds::range_of(const SweptQuantity& of_measures) const {
  Box ranges;
  for (const std::size_t i : of_measures.arguments)
    ranges.push_back(context_.measured[problem_.observables[i].measure]);
  return enclose(of_measures.formula, ranges);
}

/// Of the greatest value of sign * value along the window, times the sign.
Interval MeasureBounds::extreme(const SweptQuantity& value, const Interval& window, double sign) {
  const auto limit = [](double at) { return SweepMoment{SweptQuantity{Formula::number(at)}}; };
  const SweepMeasure peak{Kind::max, times(sign, value), limit(window.low), limit(window.high)};
  const auto read = [peak](SweepMeasurer measurer) { return measurer.take(peak); };
  const GoalMaximum greatest = maximise(context_, {.quantity = peak.value, .window = window}, effort_);
  cells_ += greatest.cells;
  if (!greatest.best.at.empty()) sampler(read, 1)(greatest.best.at);
  return sign * Interval{-bound({.quantity = -peak.value, .window = window}, sampler(read, -1), true), greatest.bound};
}

Interval MeasureBounds::values_at(std::size_t measure, const Interval& zone) {
  const SweepMeasure& own = problem_.measures[measure];
  const bool is_on_crossing = !own.moment->at && is_continuous_;
  const auto side = [&](double sign) {
    return bound({.quantity = times(sign, own.value),
                  .window = zone,
                  .crossing = is_on_crossing ? std::optional(own.moment->difference) : std::nullopt},
                 sampler_of(measure, sign));
  };
  return {-side(-1), side(1)};
}

/// The least value at all crossings is no less than that of any, and no more than that of one that is sure to be there.
Interval MeasureBounds::margin(std::size_t measure, const Interval& window) {
  const SweepMeasure& own = problem_.measures[measure];
  const SweptQuantity& difference = own.moment->difference;
  Goal goal{.quantity = -own.value, .window = window, .crossing = difference};
  const Interval range{-bound(goal, sampler_of(measure, -1)), infinity};
  const double at = nominal_.taken()[measure].at;
  const bool is_gain_margin = problem_.observables[difference.arguments[0]].kind == Observable::Kind::margin;
  for (double ratio = 1.5; !std::isnan(at) && goal.window.width() > 0 && ratio < 1e3; ratio *= ratio) {
    goal.window = {std::max(at / ratio, window.low), std::min(at * ratio, window.high)};
    const SweptQuantity falling = times(nominal_.value_at(difference, goal.window.low), difference);
    const auto stays_below = [&](double sign) {  // so that the angle does not wrap
      return is_negative({.quantity = {{Formula::Op::sum, {times(sign, difference).formula, Formula::number(-179)}},
                                       difference.arguments},
                          .window = goal.window});
    };
    if (!is_negative({.quantity = -falling, .window = point(goal.window.low)}) ||
        !is_negative({.quantity = falling, .window = point(goal.window.high)}))
      continue;
    if (is_gain_margin && !(stays_below(1) && stays_below(-1))) break;
    goal.quantity = own.value;
    return {range.low, bound(goal, sampler_of(measure, 1))};
  }
  // Without a crossing, the gain margin is infinite, but the phase margin has no meaning.
  return is_gain_margin ? Interval{std::min(range.low, std::numeric_limits<double>::max()), infinity} : Interval::all();
}

/// The first place in this direction at which the quantity, which is negative at the start, has become positive.
MeasureBounds::Zone MeasureBounds::next_crossing(const SweptQuantity& negative, const Interval& window,
                                                 double direction) {
  const double order = problem_.points.back() < problem_.points.front() ? -direction : direction;
  const auto first = [=](const SweepMeasurer& measurer) {
    const auto found = measurer.crossings(negative, window);
    const double at = found.empty() ? NAN : (order > 0 ? found.front() : found.back()).first;
    return Measurement{at, at};
  };
  const double start = start_of(window, direction);
  if (!is_negative({.quantity = negative, .window = point(start)})) return {};
  // It is surest to have crossed where the nominal circuit is furthest beyond, before that comes back.
  Measurement furthest{0};
  for (std::size_t k = 0; k <= problem_.points.size(); ++k) {
    const double at = k == problem_.points.size() ? start_of(window, -direction)
                                                  : problem_.points[order > 0 ? k : problem_.points.size() - 1 - k];
    const double value = window.contains(at) ? nominal_.value_at(negative, at) : NAN;
    if (value < 0 && furthest.value > 0) break;
    if (value > 0 && value >= furthest.value * (1 - 1e-3)) furthest = {value, at};
  }
  if (std::isnan(furthest.at) || !is_negative({.quantity = -negative, .window = point(furthest.at)})) return {};

  const Interval within = Interval::between(start, furthest.at);
  Goal earliest{Goal::Kind::position, negative, within, {}, -direction};
  const bool follows_branch = context_.cover.cells[0].kind != RestCell::Kind::only && !problem_.is_ac() && order > 0 &&
                              start == problem_.points.front();
  if (follows_branch) {
    Box first_point;
    for (const State* parameter : problem_.equations.parameters())
      first_point.push_back(point(context_.rest.variables[parameter->variable]));
    earliest.kind = Goal::Kind::jump;
    earliest.orientation = RestEnclosure(problem_.equations, first_point, context_.rest).orientation();
  }
  const double from = -direction * bound(earliest, sampler(first, -direction));
  const double to =
      direction * bound({Goal::Kind::position, -negative, within, {}, direction}, sampler(first, direction));
  Zone zone{Interval::between(from, to), true, furthest.at};
  zone.range.intersect(within);
  return zone;
}

/// It goes from crossing to crossing. One that is passed must be proved to be single, or the next may hide beside it.
MeasureBounds::Zone MeasureBounds::locate(const SweepMoment& moment, Interval window) {
  window.intersect(problem_.box[*problem_.axis]);
  if (moment.at) return {range_of(*moment.at), window.contains(range_of(*moment.at))};
  window.low = std::max(window.low, moment.from);
  const double order = moment.count == 0 ? -1 : 1;
  const double direction = problem_.points.back() < problem_.points.front() ? -order : order;
  double sign = -std::copysign(1.0, nominal_.value_at(moment.difference, start_of(window, direction)));
  Interval doubtful = Interval::none();
  for (std::size_t left = std::max<std::size_t>(moment.count, 1); window.width() > 0; sign = -sign) {
    const SweptQuantity negative = times(sign, moment.difference);
    Zone zone = next_crossing(negative, window, direction);
    if (!zone.is_sure) break;
    const bool is_its_edge = moment.edge == Edge::either || (moment.edge == Edge::rise) == (sign * order > 0);
    if (is_its_edge && --left == 0) {
      zone.range.include(doubtful);
      return zone;
    }
    if (!is_continuous_ || !is_negative({Goal::Kind::slope, times(-direction, negative), zone.range}))
      doubtful.include(zone.range);
    (direction > 0 ? window.low : window.high) = zone.beyond;
  }
  return {};
}

Interval MeasureBounds::range_of(std::size_t measure) {
  const SweepMeasure& own = problem_.measures[measure];
  if (own.kind == Kind::param) return range_of(own.value);
  if (own.kind == Kind::span) {
    const Zone from = own.from ? locate(*own.from, Interval::all()) : Zone{point(problem_.points.front()), true};
    const Zone to = locate(*own.to, Interval::all());
    return from.is_sure && to.is_sure ? to.range - from.range : Interval::all();
  }
  Interval window =
      Interval::between(own.from ? (*own.from->at)({}) : -infinity, own.to ? (*own.to->at)({}) : infinity);
  window.intersect(problem_.box[*problem_.axis]);
  if (window.is_empty()) return Interval::all();
  if (own.kind == Kind::margin) return margin(measure, window);
  if (own.kind == Kind::pp) return extreme(own.value, window, 1) - extreme(own.value, window, -1);
  if (!own.moment) return extreme(own.value, window, own.kind == Kind::max ? 1 : -1);
  const Zone zone = locate(*own.moment, own.moment->at ? Interval::all() : window);
  return !zone.is_sure ? Interval::all() : own.kind == Kind::when ? zone.range : values_at(measure, zone.range);
}

}  // namespace setspice::analysis
