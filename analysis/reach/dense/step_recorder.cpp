#include "analysis/reach/dense/step_recorder.hpp"

#include "pwa/taylor/enclose.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

using Kind = Condition::Kind;

/// For one search. A verdict is worth more than a tighter band.
constexpr std::size_t boxes_for_verdicts = 4000;
constexpr std::size_t boxes_for_bands = 100;
/// For all searches of bands in one run, in about nanoseconds: if the run is for a verdict, and if it is for them.
constexpr double spare_work_for_bands = 3e6;
constexpr double work_for_bands = 4e7;

/// A quantity over a part of a step.
struct Bounded {
  Envelope envelope;
  /// Where trajectories have different times: the envelope of quantity - rate * time. With the time of a slot put
  /// back, it bounds just those that are in the slot.
  std::optional<Envelope> detrended;
  double rate = 0;
  Interval searched = Interval::all();
  std::uint64_t rising = 0;  ///< bit j tells whether it rises with the j-th unknown

  Interval range(Interval shares, Interval times) const {
    Interval result = envelope.range(shares);
    result.intersect(searched);
    if (detrended)
      result.intersect((detrended->range(shares) + rate * times).widened(1e-14 * std::abs(rate) * times.high));
    return result;
  }
};

/// Takes the condition's own half-spaces off the front.
Interval depth_of(const Condition& condition, std::span<const Interval>& atoms) {
  if (condition.kind == Kind::atom) return std::exchange(atoms, atoms.subspan(1)).front();
  const bool all = condition.kind == Kind::all;
  Interval result = Interval::around(all ? 1e300 : -1e300, 0);
  for (const Condition& part : condition.parts) {
    const Interval own = depth_of(part, atoms);
    result = all ? Interval{std::min(result.low, own.low), std::min(result.high, own.high)}
                 : Interval{std::max(result.low, own.low), std::max(result.high, own.high)};
  }
  return result;
}

}  // namespace

/// One of the equal parts of a step.
class StepRecorder::Part {
 public:
  Part(StepRecorder& recorder, const OutputStep& step, Interval part, Row errors)
      : recorder_(recorder),
        step_(step),
        part_(part),
        errors_(errors),
        map_(to_bernstein(part)),
        time_(step.time.envelope(map_)) {}

  void write(std::size_t request) {
    const BoundsRequest& bounds_request = recorder_.bounds_requests_[request];
    const auto [first, last] = bounds_request.slots_in(time_.range());
    for (std::size_t q = 0; first < last && q < bounds_request.quantities.size(); ++q) {
      const Quantity& quantity = bounds_request.quantities[q];
      StepPolynomials values;
      if (quantity.condition != nullptr) {
        append_depths(*quantity.condition, values);
      } else {
        values.push_back(value_of(quantity));
      }
      std::vector<Bounded> bounded;
      for (const StepPolynomial& value : values) bounded.push_back(bound(value));
      for (std::size_t g = 0; g < recorder_.goals_.size(); ++g) {
        const BoundGoal& goal = recorder_.goals_[g];
        if (goal.bounds_request != request || goal.quantity != q || is_met_already(goal, first, last)) continue;
        for (std::size_t k = 0; k < values.size(); ++k) search(g, values[k], bounded[k]);
      }
      for (std::size_t slot = first; slot < last; ++slot) note(request, q, slot, bounded);
    }
  }

 private:
  StepPolynomial output(std::size_t index) const {
    StepPolynomial own = step_.outputs[index];
    own.widen(errors_[index]);
    return own;
  }

  /// A tie counts as the comparison says.
  void append_depths(const Condition& condition, StepPolynomials& depths) const {
    for (const Condition& part : condition.parts) append_depths(part, depths);
    if (condition.kind != Kind::atom) return;
    const StepPolynomial own = output(condition.output);
    const double rounding = 1e-13 * own.magnitude() + 1e-300;
    depths.push_back((condition.strict ? -rounding : rounding) - own);
  }

  StepPolynomial value_of(const Quantity& quantity) const {
    const OutputFunction& function = quantity.output_function;
    StepPolynomials arguments;
    for (std::size_t i = 0; i < function.count; ++i) arguments.push_back(output(function.first + i));
    StepPolynomial value = function.formula ? enclose(*function.formula, arguments) : std::move(arguments[0]);
    if (!quantity.is_relative) return value;
    return value -
           recorder_.references_.try_emplace(&quantity, value.at(part_.centre()), *step_.time.monomials).first->second;
  }

  Bounded bound(const StepPolynomial& value) const {
    Bounded result{value.envelope(map_)};
    recorder_.work_ += 600 + 25 * static_cast<double>(value.terms.size());
    const StepPolynomial* at_fixed_time = &value;
    StepPolynomial detrended;
    if (time_.width() > 0 && step_.time.terms[0][1] > 0) {
      result.rate = value_at(derivative(value.terms[0]), part_.centre()) / step_.time.terms[0][1];
      at_fixed_time = &(detrended = value - result.rate * step_.time);
      result.detrended = detrended.envelope(map_);
    }
    const std::size_t unknowns = std::min(step_.time.monomials->unknowns(), at_fixed_time->terms.size() - 1);
    for (std::size_t j = 0; j < std::min(unknowns, BoundsTable::corner_bits); ++j)
      result.rising |= std::uint64_t{value_at(at_fixed_time->terms[1 + j], part_.centre()) > 0 ? 1U : 0U} << j;
    return result;
  }

  /// The shares of the part in which some trajectory may be within a range of times.
  Interval shares_in(Interval times) const {
    const auto share = [](const Bernstein& line, double time, double otherwise) {
      const double span = line.points.back() - line.points.front();
      return span > 0 ? std::clamp((time - line.points.front()) / span, 0.0, 1.0) : otherwise;
    };
    times = times.widened(1e-13 * times.magnitude());
    return Interval::between(share(time_.upper, times.low, 0), share(time_.lower, times.high, 1));
  }

  bool is_met_already(const BoundGoal& goal, std::size_t first, std::size_t last) const {
    if (recorder_.known_ == nullptr) return false;
    const BoundsTable& table = (*recorder_.known_)[goal.bounds_request];
    while (first < last && table(first, goal.quantity).range.reach(goal.sign) < goal.ceiling) ++first;
    return first == last;
  }

  void search(std::size_t g, const StepPolynomial& value, Bounded& bounded) {
    BoundGoal& goal = recorder_.goals_[g];
    const BoundsRequest& bounds_request = recorder_.bounds_requests_[goal.bounds_request];
    const Interval shares = shares_in({bounds_request.times.front(), bounds_request.times.back()});
    if (bounded.envelope.range(shares).reach(goal.sign) < goal.ceiling) return;
    GoalEstimate& estimate = recorder_.estimates_[g];
    if (recorder_.is_missed_[g] &&
        bounded.envelope.range(shares).reach(goal.sign) - 2 * value.remainder <= estimate.value)
      return;
    const Interval part{std::lerp(part_.low, part_.high, shares.low), std::lerp(part_.low, part_.high, shares.high)};
    const double at_corner = try_corner(goal, value, part, estimate);
    if (!goal.is_essential) follow(goal, at_corner - value.remainder);
    if (recorder_.is_missed_[g] ||
        (!goal.is_essential && (recorder_.band_work_ <= 0 || 2 * value.remainder > goal.ceiling - goal.reached)))
      return;
    recorder_.is_missed_[g] = goal.is_essential && at_corner + value.remainder >= goal.ceiling;
    if (recorder_.is_missed_[g]) return;
    Maximum found = maximise(goal.sign * value, {part, goal.ceiling, goal.reached,
                                                 goal.is_essential ? boxes_for_verdicts : boxes_for_bands});
    recorder_.work_ += found.work;
    (goal.sign > 0 ? bounded.searched.high : bounded.searched.low) = goal.sign * found.bound;
    if (found.found - value.remainder > estimate.value)
      estimate = {found.found - value.remainder, std::move(found.unknowns)};
    if (goal.is_essential) {
      recorder_.is_missed_[g] = !(found.bound < goal.ceiling);
    } else {
      recorder_.band_work_ -= found.work;
      follow(goal, found.found - value.remainder);
    }
  }

  /// A band's ceiling stays as far above the best that is known.
  static void follow(BoundGoal& goal, double value) {
    if (value > goal.reached) goal.ceiling += value - std::exchange(goal.reached, value);
  }

  /// Returns the value there.
  double try_corner(const BoundGoal& goal, const StepPolynomial& value, Interval part, GoalEstimate& estimate) const {
    const Monomials& monomials = *step_.time.monomials;
    const Vector polynomial = scaled(goal.sign, value.at(part.centre()));
    Vector corner(monomials.unknowns());
    for (std::size_t j = 0; j < corner.size() && 1 + j < polynomial.size(); ++j)
      corner[j] = polynomial[1 + j] > 0 ? 1 : -1;
    const double own = monomials.value(polynomial, corner);
    if (own - value.remainder > estimate.value) estimate = {own - value.remainder, std::move(corner)};
    return own;
  }

  void note(std::size_t request, std::size_t q, std::size_t slot, const std::vector<Bounded>& bounded) {
    const BoundsRequest& bounds_request = recorder_.bounds_requests_[request];
    const Interval times{bounds_request.start_of(slot), bounds_request.end_of(slot)};
    const Interval shares = shares_in(times);
    ranges_.clear();
    const Bounded* deciding = nullptr;
    for (const Bounded& own : bounded) {
      if (ranges_.emplace_back(own.range(shares, times)).is_empty()) return;
      if (ranges_.back().high >= std::ranges::max(ranges_, {}, &Interval::high).high) deciding = &own;
    }
    recorder_.work_ += 100;
    std::span<const Interval> atoms = ranges_;
    const Condition* condition = bounds_request.quantities[q].condition;
    const Interval range = condition != nullptr ? depth_of(*condition, atoms) : ranges_[0];
    BoundsTable::Entry& entry = recorder_.bounds_tables_[request](slot, q);
    if (deciding != nullptr && range.high > entry.range.high) entry.corners[1] = deciding->rising;
    if (deciding != nullptr && range.low < entry.range.low) entry.corners[0] = ~deciding->rising;
    entry.range.include(range);
    for (const BoundGoal& goal : recorder_.goals_) {
      if (goal.is_essential && goal.bounds_request == request && goal.quantity == q &&
          range.reach(goal.sign) >= goal.ceiling && !is_met_already(goal, slot, slot + 1))
        recorder_.has_fallen_short_ = true;
    }
  }

  StepRecorder& recorder_;
  const OutputStep& step_;
  Interval part_;
  Row errors_;
  TimeMap map_;
  Envelope time_;
  std::vector<Interval> ranges_;
};

StepRecorder::StepRecorder(const std::vector<BoundsRequest>& bounds_requests, std::vector<BoundGoal> goals,
                           const std::vector<BoundsTable>* known, double until, bool may_give_up)
    : bounds_requests_(bounds_requests),
      goals_(std::move(goals)),
      known_(known),
      until_(until),
      may_give_up_(may_give_up),
      bounds_tables_(bounds_requests.begin(), bounds_requests.end()),
      estimates_(goals_.size()),
      is_missed_(goals_.size()),
      band_work_(may_give_up ? spare_work_for_bands : work_for_bands) {}

void StepRecorder::see(const OutputStep& step) {
  // A step that is short beside the slots is taken whole.
  const Vector& times = bounds_requests_.front().times;
  const bool is_short = 8 * step.time.terms[0][1] * static_cast<double>(times.size()) < times.back();
  std::vector<Vector> merged{step.errors.front()};
  for (const Vector& errors : step.errors)
    std::ranges::transform(errors, merged[0], merged[0].begin(), std::ranges::max);
  const std::vector<Vector>& parts = is_short ? merged : step.errors;
  const auto count = static_cast<double>(parts.size());
  for (std::size_t k = 0; k < parts.size(); ++k) {
    Part part(*this, step, Interval::around((2 * static_cast<double>(k) + 1) / count - 1, 1 / count), parts[k]);
    for (std::size_t request = 0; request < bounds_requests_.size(); ++request) part.write(request);
  }
}

/// With a small error the later bounds may suffice, and then the box's halves need not find them again.
bool StepRecorder::is_done(double time, double error) const {
  constexpr double large_error = 0.12;
  return time > until_ || (may_give_up_ && has_fallen_short_ && error > large_error);
}

std::vector<BoundsTable> StepRecorder::finish(double covered) {
  for (std::size_t s = 0; s < bounds_tables_.size(); ++s) bounds_tables_[s].forget_from(bounds_requests_[s], covered);
  return std::move(bounds_tables_);
}

}  // namespace setspice::analysis
