#include "analysis/reach/dense/audit.hpp"

#include "pwa/taylor/elementary.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using Kind = Measurand::Kind;

/// The range of the greatest value over time, or with a sign of -1, of the least.
Interval extreme(const Ledger& ledger, std::size_t quantity, double sign) {
  Interval result{-infinity, -infinity};
  for (std::size_t slot = 0; slot < ledger.slots(); ++slot) {
    const Interval& range = ledger(slot, quantity).range;
    if (!range.is_empty())
      result = {std::max(result.low, -range.reach(-sign)), std::max(result.high, range.reach(sign))};
  }
  return sign * result;
}

Interval integral(const Ledger& ledger, const Sheet& sheet, double exponent) {
  Interval sum;
  for (std::size_t slot = 1; slot < ledger.slots(); slot += 2)
    sum = sum + (sheet.end_of(slot) - sheet.start_of(slot)) *
                    Elementary{Elementary::Kind::power, exponent}(ledger(slot, 0).range);
  return sum;
}

}  // namespace

Audit::Audit(const RobustProblem& problem, const Ground& ground) : problem_(problem), ground_(ground), sheets_(2) {
  const SampledProblem& sampled = problem.sampled;
  for (std::size_t k = 0; k <= sampled.steps; ++k) sheets_[0].times.push_back(static_cast<double>(k) * sampled.step);
  for (std::size_t i = 0; i < sampled.banded; ++i) sheets_[0].quantities.push_back({Gauge::of_output(i)});
  const bool has_regions = !sampled.infeasible.is_nothing() || !problem.targets.empty();
  sheets_[1].times = has_regions ? grid_over({0, ground.stop()}, 256) : Vector{0};
  if (has_regions) sheets_[1].quantities.push_back({{}, &sampled.infeasible});
  for (const Target& target : problem.targets) sheets_[1].quantities.push_back({{}, &target.condition});
  for (const Claim& claim : problem.claims) {
    Vector times = grid_over(claim.window, claim.eventually ? 256 : ground.setting().has_inputs() ? 64 : 8);
    const bool is_seen = !times.empty() && !claim.is_on_measures;
    sheets_.push_back(is_seen ? Sheet{std::move(times), {{{}, &claim.condition}}} : Sheet{{0}});
  }
  for (const Measurand& measure : problem.measures) {
    Sheet& sheet = sheets_.emplace_back(Sheet{grid_over(measure.window, 512), {{measure.gauge}}});
    if (measure.kind == Kind::pp) sheet.quantities.push_back({measure.gauge, nullptr, true});
  }
}

/// The samples in the window, or if time is dense, even parts of it with the drives' breaks added.
Vector Audit::grid_over(Window window, std::size_t least) const {
  constexpr std::size_t most_breaks = 2000;
  window.to = std::min(window.to, problem_.sampled.end());
  Vector times;
  if (!ground_.is_dense()) {
    const double rounding = 1e-9 * problem_.sampled.step;
    std::ranges::copy_if(sheets_[0].times, std::back_inserter(times),
                         [&](double time) { return time >= window.from - rounding && time <= window.to + rounding; });
    return times;
  }
  if (window.from >= window.to) return window.from == window.to ? Vector{window.from} : Vector{};
  Clock clock(ground_.setting().model());
  Vector w(ground_.setting().system->layout().drives());
  for (clock.move_to(window.from, w); least > 256 && clock.next_break() < window.to && times.size() < most_breaks;)
    clock.move_to(times.emplace_back(clock.next_break()), w);
  const std::size_t count = std::max(least, 4 * times.size());
  for (std::size_t k = 0; k <= count; ++k)
    times.push_back(std::lerp(window.from, window.to, static_cast<double>(k) / static_cast<double>(count)));
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end(), [](double a, double b) { return b - a <= 1e-11 * b; }),
              times.end());
  return times;
}

Leaf Audit::enclose(Parcel parcel, const Effort& effort, const Leaf* parent) const {
  const bool has_own_unknowns = effort.tiles == 0;
  Recorder recorder(sheets_, problem_.sampled.infeasible, has_own_unknowns ? parcel.dimension() : 0,
                    has_own_unknowns ? ground_.kept(parcel) : 1);
  Flowpipe run = ground_.follow(parcel, effort, recorder);

  Leaf leaf{std::move(parcel), effort, recorder.finish(run.covered), std::move(run)};
  if (parent == nullptr) return leaf;
  for (std::size_t s = 0; s < sheets_.size(); ++s) {
    for (std::size_t q = 0; q < sheets_[s].quantities.size(); ++q) {
      for (std::size_t slot = 0; slot < sheets_[s].slots() && !sheets_[s].quantities[q].is_relative; ++slot) {
        Interval& range = leaf.ledgers[s](slot, q).range;
        const Interval& known = parent->ledgers[s](slot, q).range;
        if (range.is_empty() || known.is_empty()) {
          range = Interval::none();
        } else {  // where they touch, rounding must not part them
          range = {std::clamp(known.low, range.low, range.high), std::clamp(known.high, range.low, range.high)};
        }
      }
    }
  }
  if (parent->run.covered > leaf.run.covered)
    std::tie(leaf.run.covered, leaf.run.trouble) = std::pair(parent->run.covered, parent->run.trouble);
  return leaf;
}

Audit::Meeting Audit::meeting(const Leaf& leaf, std::size_t region) const {
  const Sheet& sheet = sheets_[region_sheet];
  const Ledger& ledger = leaf.ledgers[region_sheet];
  Meeting result;
  if (sheet.quantities.empty()) return result;
  bool may_have_ended = false;
  for (std::size_t slot = 0; slot < sheet.slots(); slot += ground_.is_dense() ? 1 : 2) {
    const Interval& depth = ledger(slot, region).range;
    may_have_ended = may_have_ended || ledger(slot, 0).range.high >= 0;
    if (depth.high >= 0) result.may_from = std::min(result.may_from, sheet.start_of(slot));
    result.is_sure = result.is_sure || (depth.low >= 0 && (region == 0) == may_have_ended);
  }
  result.spot = {region_sheet, region, ledger.furthest(region, 1)};
  result.depth = ledger(result.spot.slot, region).range.high;
  return result;
}

std::pair<double, Spot> Audit::risk(const Leaf& leaf, std::size_t claim) const {
  const Claim& own = problem_.claims[claim];
  Spot spot{2 + claim};
  if (own.is_on_measures) return {measured_depth(own.condition, leaf, spot).high, spot};
  const Ledger& ledger = leaf.ledgers[spot.sheet];
  if (ledger.slots() == 0) return {-infinity, spot};
  if (!own.eventually) return {ledger.overall(0).high, {spot.sheet, 0, ledger.furthest(0, 1)}};
  double deepest = -infinity;
  const double cut = meeting(leaf, 0).may_from;
  for (std::size_t slot = 0; slot < ledger.slots() && sheets_[spot.sheet].end_of(slot) < cut; ++slot) {
    const Interval& depth = ledger(slot, 0).range;
    if (!depth.is_empty() && depth.low > deepest) std::tie(deepest, spot.slot) = std::pair(depth.low, slot);
  }
  spot.sign = -1;
  return {-deepest, spot};
}

Interval Audit::measured_depth(const Condition& condition, const Leaf& leaf, Spot& spot) const {
  if (condition.kind == Condition::Kind::atom) {
    const Row row = problem_.measure_rows.row(condition.output);
    Interval depth = Interval::around(-row.back(), 0);
    for (std::size_t m = 0; m + 1 < row.size(); ++m) {
      if (row[m] == 0) continue;
      const Interval range = measure(leaf, m);
      if (range.is_empty()) return range;
      depth = depth - row[m] * range;
      spot = spot_of_measure(leaf, m, -row[m]);
    }
    return depth;
  }
  const bool all = condition.kind == Condition::Kind::all;
  Interval result = Interval::around(all ? 1e300 : -1e300, 0);
  for (const Condition& part : condition.parts) {
    Spot own = spot;
    const Interval depth = measured_depth(part, leaf, own);
    if (all == (depth.high < result.high)) std::tie(result, spot) = std::pair(depth, own);
  }
  return result;
}

Interval Audit::measure(const Leaf& leaf, std::size_t index) const {
  const Measurand& own = problem_.measures[index];
  const Sheet& sheet = sheets_[sheet_of_measure(index)];
  const Ledger& ledger = leaf.ledgers[sheet_of_measure(index)];
  for (std::size_t slot = 0; slot < ledger.slots(); ++slot) {
    const Interval& range = ledger(slot, 0).range;
    if (!range.is_finite()) return range.is_empty() ? range : Interval::all();
  }
  const double length = own.window.to - own.window.from;
  if (own.kind == Kind::find) return ledger(0, 0).range;
  if (own.kind == Kind::max || own.kind == Kind::min) return extreme(ledger, 0, own.kind == Kind::max ? 1 : -1);
  if (own.kind == Kind::rms) return Elementary{Elementary::Kind::power, 0.5}(1 / length * integral(ledger, sheet, 2));
  if (own.kind != Kind::pp) return (own.kind == Kind::avg ? 1 / length : 1) * integral(ledger, sheet, 1);
  Interval swing{0, infinity};
  for (std::size_t q = 0; q < 2; ++q) swing.intersect(extreme(ledger, q, 1) - extreme(ledger, q, -1));
  return swing;
}

Spot Audit::spot_of_measure(const Leaf& leaf, std::size_t index, double sign) const {
  const Kind kind = problem_.measures[index].kind;
  const std::size_t sheet = sheet_of_measure(index);
  const std::size_t quantity = kind == Kind::pp ? 1 : 0;
  const Ledger& ledger = leaf.ledgers[sheet];
  if (kind == Kind::pp) {  // the end that lies further from the reference tells more
    const double side = ledger.overall(1).centre() > 0 ? 1 : -1;
    return {sheet, quantity, ledger.furthest(quantity, side), side * std::copysign(1.0, sign)};
  }
  const bool is_extreme = kind == Kind::max || kind == Kind::min;
  return {sheet, quantity, is_extreme ? ledger.furthest(quantity, kind == Kind::max ? 1 : -1) : ledger.slots() / 2,
          std::copysign(1.0, sign)};
}

}  // namespace setspice::analysis
