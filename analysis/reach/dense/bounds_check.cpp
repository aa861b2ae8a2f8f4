#include "analysis/reach/dense/bounds_check.hpp"

#include "analysis/reach/dense/crossing_times.hpp"
#include "pwa/taylor/elementary.hpp"
#include "pwa/taylor/enclose.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

// Into how many parts a window of time is cut. More place an event more closely, and each costs memory in every leaf.
constexpr std::size_t slots_for_regions = 256;
constexpr std::size_t slots_for_measures = 512;
constexpr std::size_t slots_for_crossings = 2048;
/// An `always` needs no times, but for telling the search when to look, and a smaller box when to stop.
constexpr std::size_t slots_for_always = 64;
constexpr std::size_t slots_per_break = 4;

using Kind = MeasuredQuantity::Kind;

/// The range of the greatest value over time, or with a sign of -1, of the least.
Interval extreme(const BoundsTable& bounds_table, std::size_t quantity, double sign) {
  Interval result{-infinity, -infinity};
  for (std::size_t slot = 0; slot < bounds_table.slots(); ++slot) {
    const Interval& range = bounds_table(slot, quantity).range;
    if (!range.is_empty())
      result = {std::max(result.low, -range.reach(-sign)), std::max(result.high, range.reach(sign))};
  }
  return sign * result;
}

Interval integral(const BoundsTable& bounds_table, const BoundsRequest& bounds_request, double exponent) {
  Interval sum;
  for (std::size_t slot = 1; slot < bounds_table.slots(); slot += 2)
    sum = sum + (bounds_request.end_of(slot) - bounds_request.start_of(slot)) *
                    Elementary{Elementary::Kind::power, exponent}(bounds_table(slot, 0).range);
  return sum;
}

}  // namespace

BoundsCheck::BoundsCheck(const RobustProblem& problem, const PartitionedProblem& partitioned)
    : problem_(problem), partitioned_(partitioned), bounds_requests_(2) {
  const ReachProblem& sampled = problem.sampled;
  for (std::size_t k = 0; k <= sampled.steps; ++k)
    bounds_requests_[0].times.push_back(static_cast<double>(k) * sampled.step);
  for (std::size_t i = 0; i < sampled.banded; ++i)
    bounds_requests_[0].quantities.push_back({OutputFunction::of_output(i)});
  const bool has_regions = !sampled.infeasible.is_nothing() || !problem.targets.empty();
  bounds_requests_[1].times = has_regions ? grid_over({0, partitioned.stop()}, slots_for_regions) : Vector{0};
  if (has_regions) bounds_requests_[1].quantities.push_back({{}, &sampled.infeasible});
  for (const Target& target : problem.targets) bounds_requests_[1].quantities.push_back({{}, &target.condition});
  for (const Property& property : problem.properties) {
    Vector times = grid_over(property.window, property.eventually ? slots_for_regions : slots_for_always);
    const bool is_seen = !times.empty() && !property.is_on_measures;
    bounds_requests_.push_back(is_seen ? BoundsRequest{std::move(times), {{{}, &property.condition}}}
                                       : BoundsRequest{{0}});
  }
  for (const MeasuredQuantity& measure : problem.measures) {
    if (measure.kind == Kind::formula) {
      bounds_requests_.push_back({{0}});
      continue;
    }
    const bool is_timed = measure.kind == Kind::when || measure.kind == Kind::find_when;
    BoundsRequest& bounds_request = bounds_requests_.emplace_back(BoundsRequest{
        grid_over(measure.window, is_timed ? slots_for_crossings : slots_for_measures), {{measure.output_function}}});
    if (measure.kind == Kind::pp) bounds_request.quantities.push_back({measure.output_function, nullptr, true});
  }
}

/// The samples in the window, or if time is dense, even parts of it with the drives' breaks added.
Vector BoundsCheck::grid_over(Window window, std::size_t least) const {
  constexpr std::size_t most_breaks = 2000;
  window.to = std::min(window.to, problem_.sampled.end());
  Vector times;
  if (!partitioned_.is_dense()) {
    const double rounding = 1e-9 * problem_.sampled.step;
    std::ranges::copy_if(bounds_requests_[0].times, std::back_inserter(times),
                         [&](double time) { return time >= window.from - rounding && time <= window.to + rounding; });
    return times;
  }
  if (window.from >= window.to) return window.from == window.to ? Vector{window.from} : Vector{};
  Clock clock(partitioned_.setting().model());
  Vector w(partitioned_.setting().system->layout().drives());
  for (clock.move_to(window.from, w);
       least > slots_for_regions && clock.next_break() < window.to && times.size() < most_breaks;)
    clock.move_to(times.emplace_back(clock.next_break()), w);
  const std::size_t count = std::max(least, slots_per_break * times.size());
  for (std::size_t k = 0; k <= count; ++k)
    times.push_back(std::lerp(window.from, window.to, static_cast<double>(k) / static_cast<double>(count)));
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end(), [](double a, double b) { return b - a <= 1e-11 * b; }),
              times.end());
  return times;
}

Leaf BoundsCheck::enclose(ParameterBox parameter_box, const AccuracySettings& effort, const Leaf* parent) const {
  const bool has_own_unknowns = effort.tiles == 0;
  Recorder recorder(bounds_requests_, problem_.sampled.infeasible, has_own_unknowns ? parameter_box.dimension() : 0,
                    has_own_unknowns ? partitioned_.kept(parameter_box) : 1);
  Flowpipe run = partitioned_.follow(parameter_box, effort, recorder);

  Leaf leaf{std::move(parameter_box), effort, recorder.finish(run.covered), std::move(run)};
  if (parent != nullptr) inherit(leaf, *parent);
  return leaf;
}

void BoundsCheck::inherit(Leaf& leaf, const Leaf& parent) const {
  for (std::size_t s = 0; s < bounds_requests_.size(); ++s) {
    for (std::size_t q = 0; q < bounds_requests_[s].quantities.size(); ++q) {
      if (!bounds_requests_[s].quantities[q].is_relative) leaf.bounds_tables[s].intersect(parent.bounds_tables[s], q);
    }
  }
  if (parent.run.covered > leaf.run.covered)
    std::tie(leaf.run.covered, leaf.run.trouble) = std::pair(parent.run.covered, parent.run.trouble);
}

void BoundsCheck::set_period(Leaf& leaf, Interval range, Row polynomial) const {
  std::uint64_t rising = 0;
  for (std::size_t j = 0; j < std::min(leaf.parameter_box.dimension(), BoundsTable::corner_bits); ++j)
    rising |= std::uint64_t{polynomial[1 + j] > 0 ? 1U : 0U} << j;
  for (std::size_t m = 0; m < problem_.measures.size(); ++m) {
    if (problem_.measures[m].kind == Kind::period)
      leaf.bounds_tables[bounds_request_of_measure(m)](0, 0) = {range, {~rising, rising}};
  }
}

BoundsCheck::Meeting BoundsCheck::meeting(const Leaf& leaf, std::size_t region) const {
  const BoundsRequest& bounds_request = bounds_requests_[region_bounds_grid];
  const BoundsTable& bounds_table = leaf.bounds_tables[region_bounds_grid];
  Meeting result;
  if (bounds_request.quantities.empty()) return result;
  bool may_have_ended = false;
  for (std::size_t slot = 0; slot < bounds_request.slots(); slot += partitioned_.is_dense() ? 1 : 2) {
    const Interval& depth = bounds_table(slot, region).range;
    may_have_ended = may_have_ended || bounds_table(slot, 0).range.high >= 0;
    if (depth.high >= 0) result.may_from = std::min(result.may_from, bounds_request.start_of(slot));
    result.is_sure = result.is_sure || (depth.low >= 0 && (region == 0) == may_have_ended);
  }
  result.location = {region_bounds_grid, region, bounds_table.furthest(region, 1)};
  result.depth = bounds_table(result.location.slot, region).range.high;
  return result;
}

std::pair<double, BoundLocation> BoundsCheck::risk(const Leaf& leaf, std::size_t property) const {
  const Property& own = problem_.properties[property];
  BoundLocation location{bounds_request_of_property(property)};
  if (own.is_on_measures) return {measured_depth(own.condition, leaf, location).high, location};
  const BoundsTable& bounds_table = leaf.bounds_tables[location.bounds_request];
  if (bounds_table.slots() == 0) return {-infinity, location};
  if (!own.eventually) return {bounds_table.overall(0).high, {location.bounds_request, 0, bounds_table.furthest(0, 1)}};
  double deepest = -infinity;
  const double cut = meeting(leaf, 0).may_from;
  for (std::size_t slot = 0;
       slot < bounds_table.slots() && bounds_requests_[location.bounds_request].end_of(slot) < cut; ++slot) {
    const Interval& depth = bounds_table(slot, 0).range;
    if (!depth.is_empty() && depth.low > deepest) std::tie(deepest, location.slot) = std::pair(depth.low, slot);
  }
  location.sign = -1;
  return {-deepest, location};
}

Interval BoundsCheck::measured_depth(const Condition& condition, const Leaf& leaf, BoundLocation& location) const {
  if (condition.kind == Condition::Kind::atom) {
    const Row row = problem_.measure_rows.row(condition.output);
    Interval depth = Interval::around(-row.back(), 0);
    for (std::size_t m = 0; m + 1 < row.size(); ++m) {
      if (row[m] == 0) continue;
      const Interval range = measure(leaf, m);
      if (range.is_empty()) return range;
      depth = depth - row[m] * range;
      location = location_of_measure(leaf, m, -row[m]);
    }
    return depth;
  }
  const bool all = condition.kind == Condition::Kind::all;
  Interval result = Interval::around(all ? 1e300 : -1e300, 0);
  for (const Condition& part : condition.parts) {
    BoundLocation own = location;
    const Interval depth = measured_depth(part, leaf, own);
    if (all == (depth.high < result.high)) std::tie(result, location) = std::pair(depth, own);
  }
  return result;
}

Interval BoundsCheck::measure(const Leaf& leaf, std::size_t index) const {
  const MeasuredQuantity& own = problem_.measures[index];
  const BoundsRequest& bounds_request = bounds_requests_[bounds_request_of_measure(index)];
  const BoundsTable& bounds_table = leaf.bounds_tables[bounds_request_of_measure(index)];
  std::vector<Interval> operands;
  for (const std::size_t operand : own.operands) {
    if (!operands.emplace_back(measure(leaf, operand)).is_finite())
      return operands.back().is_empty() ? operands.back() : Interval::all();
  }
  if (own.kind == Kind::formula) return pwa::enclose(*own.output_function.formula, operands);
  if (own.kind == Kind::when) return crossing_times(bounds_request, bounds_table, own.edge, own.count);
  if (own.kind == Kind::find_when) {
    Interval values = Interval::none();
    for (auto [slot, end] = bounds_request.slots_in(operands[0]); slot < end; ++slot)
      values.include(bounds_table(slot, 0).range);
    return values;
  }
  for (std::size_t slot = 0; slot < bounds_table.slots(); ++slot) {
    const Interval& range = bounds_table(slot, 0).range;
    if (!range.is_finite()) return range.is_empty() ? range : Interval::all();
  }
  const double length = own.window.to - own.window.from;
  if (own.kind == Kind::find || own.kind == Kind::period) return bounds_table(0, 0).range;
  if (own.kind == Kind::max || own.kind == Kind::min) return extreme(bounds_table, 0, own.kind == Kind::max ? 1 : -1);
  if (own.kind == Kind::rms)
    return Elementary{Elementary::Kind::power, 0.5}(1 / length * integral(bounds_table, bounds_request, 2));
  if (own.kind != Kind::pp) return (own.kind == Kind::avg ? 1 / length : 1) * integral(bounds_table, bounds_request, 1);
  Interval swing{0, infinity};
  for (std::size_t q = 0; q < 2; ++q) swing.intersect(extreme(bounds_table, q, 1) - extreme(bounds_table, q, -1));
  return swing;
}

/// That of the operand whose range moves the formula most.
BoundLocation BoundsCheck::location_of_formula(const Leaf& leaf, std::size_t index, double sign) const {
  const MeasuredQuantity& own = problem_.measures[index];
  std::vector<Interval> ranges;
  Vector centres;
  for (const std::size_t operand : own.operands)
    centres.push_back(ranges.emplace_back(measure(leaf, operand)).centre());
  BoundLocation location;
  double most = -1;
  for (std::size_t k = 0; k < ranges.size(); ++k) {
    const double slope = own.output_function.formula->evaluate(centres, k).slope;
    if (std::abs(slope) * ranges[k].width() <= most) continue;
    most = std::abs(slope) * ranges[k].width();
    location = location_of_measure(leaf, own.operands[k], slope < 0 ? -sign : sign);
  }
  return location;
}

BoundLocation BoundsCheck::location_of_measure(const Leaf& leaf, std::size_t index, double sign) const {
  const Kind kind = problem_.measures[index].kind;
  const std::size_t bounds_request = bounds_request_of_measure(index);
  const std::size_t quantity = kind == Kind::pp ? 1 : 0;
  const BoundsTable& bounds_table = leaf.bounds_tables[bounds_request];
  if (kind == Kind::formula) return location_of_formula(leaf, index, sign);
  if (kind == Kind::when || kind == Kind::find_when) {
    const Interval times = measure(leaf, kind == Kind::when ? index : problem_.measures[index].operands[0]);
    if (!times.is_finite()) return {bounds_request, 0, bounds_table.slots() / 2, std::copysign(1.0, sign)};
    const double time = kind == Kind::find_when ? times.centre() : sign > 0 ? times.high : times.low;
    const std::size_t slot =
        std::min(bounds_requests_[bounds_request].slots_in({time, time}).first, bounds_table.slots() - 1);
    // The first to cross, and the last, are on the side of the band that is nearer to 0.
    const double side = kind == Kind::find_when ? sign : -bounds_table(slot, 0).range.centre();
    return {bounds_request, 0, slot, std::copysign(1.0, side)};
  }
  if (kind == Kind::pp) {  // the end that lies further from the reference tells more
    const double side = bounds_table.overall(1).centre() > 0 ? 1 : -1;
    return {bounds_request, quantity, bounds_table.furthest(quantity, side), side * std::copysign(1.0, sign)};
  }
  const bool is_extreme = kind == Kind::max || kind == Kind::min;
  return {bounds_request, quantity,
          is_extreme ? bounds_table.furthest(quantity, kind == Kind::max ? 1 : -1) : bounds_table.slots() / 2,
          std::copysign(1.0, sign)};
}

}  // namespace setspice::analysis
