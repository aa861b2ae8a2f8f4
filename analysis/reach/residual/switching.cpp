#include "analysis/reach/residual/switching.hpp"

#include "pwa/taylor/elementary.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

/// Of a guard's terms, and of the time at which it is read.
constexpr double value_rounding = 1e-12;
constexpr double time_rounding = 1e-14;

Interval range_at(const StepPolynomial& polynomial, double s, const Monomials& monomials) {
  return monomials.range(polynomial.at(s)).widened(polynomial.remainder);
}

bool is_crossed(const Step& step, std::size_t guard) {
  const Matrix& guards = step.part->mode->guards;
  return step.crossing && step.crossing->kind == Crossing::Kind::guard &&
         parallel_sign(guards.row(guard), guards.row(step.crossing->index)) > 0;
}

bool keeps_guard(const FeedbackForm& form, const Step& step, std::size_t g, const std::vector<ObservedErrors>& errors,
                 bool holds) {
  const LinearPart& part = *step.part;
  const Row row = part.mode->guards.row(g);
  const Envelope value = step.observe(row).envelope();
  const Envelope rate = step.observe(part.observed.row(part.guard_rate(g))).envelope();
  const bool has_rate = !has_law(form, part, g);
  // Where only the sources count, a tie is settled as it is for a single trajectory.
  double tie = value_rounding * absolute_dot(row, step.magnitudes) +
               time_rounding * step.time.magnitude() * rate.range().magnitude();
  if (!is_clocked(form, part, g)) tie = 0;
  bool must_rise = false;
  for (const auto& [span, rows, tangents, lag] : errors) {
    const Interval shares{(span.low + 1) / 2, (span.high + 1) / 2};
    const auto is_met = [&, error = rows[part.guard(g)]](Interval own) { return value.range(own).high + error <= tie; };
    const Interval rates = rate.range(shares).widened(rows[part.guard_rate(g)]);
    holds = holds || is_met({shares.low, shares.low});
    if (is_met(shares) || (holds && !must_rise && has_rate && rates.high <= 0)) {
      holds = true;
      must_rise = false;
      continue;
    }
    if (!holds || !has_rate || rates.low <= 0) return false;
    must_rise = !is_met({shares.high, shares.high});
  }
  return !must_rise || is_crossed(step, g);
}

/// One try at a window.
class WindowBounds {
 public:
  WindowBounds(const BoxContext& context, const Step& before, const Step& after)
      : monomials_(*context.monomials),
        n_(context.sizes.size()),
        steps_{&before, &after},
        guard_(before.crossing->index) {
    for (std::size_t side = 0; side < 2; ++side) {
      for (std::size_t i = 0; i < steps_[side]->part->observed.rows(); ++i)
        values_[side].push_back(steps_[side]->observe(steps_[side]->part->observed.row(i)));
    }
  }

  static double end_of(std::size_t side) { return side == 0 ? 1 : -1; }

  Interval range(std::size_t side, std::size_t row, const EventWindow& window) const {
    const Interval own = range_at(values_[side][row], end_of(side), monomials_);
    return window.errors[side].empty() ? own : own.widened(window.errors[side][row]);
  }
  double miss() const { return range(0, steps_[0]->part->guard(guard_), {}).magnitude(); }
  Interval rate(const EventWindow& window) const { return range(0, steps_[0]->part->guard_rate(guard_), window); }

  /// A state may go back in one mode, and then on in the other.
  Vector travels(const EventWindow& window) const {
    Vector result(n_);
    for (std::size_t i = 0; i < n_; ++i) {
      for (std::size_t side = 0; side < 2; ++side)
        result[i] += 2 * window.reach * range(side, steps_[side]->part->first_rate() + i, window).magnitude();
    }
    return result;
  }

  /// The jump of a state's rate, over the guard's rate. Both often move alike with the tolerances.
  Interval saltation(std::size_t state, const EventWindow& window) const {
    const StepPolynomial jump = at_event(1, steps_[1]->part->first_rate() + state, window) -
                                at_event(0, steps_[0]->part->first_rate() + state, window);
    const Interval own = rate(window);
    Interval result = jump.range() * Interval{1 / own.high, 1 / own.low};
    const StepPolynomial reciprocal =
        Elementary{Elementary::Kind::power, -1}(at_event(0, steps_[0]->part->guard_rate(guard_), window));
    result.intersect((jump * reciprocal).range());
    return result;
  }

  /// The guard that is crossed must be left behind in the new mode, and all others must hold in both.
  bool keeps_other_guards(const EventWindow& window) const {
    const Row crossed = steps_[0]->part->mode->guards.row(guard_);
    for (std::size_t side = 0; side < 2; ++side) {
      const LinearPart& part = *steps_[side]->part;
      for (std::size_t g = 0; g < part.guards(); ++g) {
        const int sign = parallel_sign(part.mode->guards.row(g), crossed);
        if (side == 0 && sign > 0) continue;
        if (!(range(side, side == 1 && sign < 0 ? part.guard_rate(g) : part.guard(g), window).high < 0)) return false;
      }
    }
    return true;
  }

 private:
  StepPolynomial at_event(std::size_t side, std::size_t row, const EventWindow& window) const {
    StepPolynomial result(values_[side][row].at(end_of(side)), monomials_);
    result.widen(values_[side][row].remainder + window.errors[side][row]);
    return result;
  }

  const Monomials& monomials_;
  std::size_t n_;
  std::array<const Step*, 2> steps_;
  std::size_t guard_;
  std::array<StepPolynomials, 2> values_;
};

/// How far the generators can move in a time. Nothing if a tone would turn too far for that.
std::optional<Vector> drifts_of(const FeedbackForm& form, const Step& step, double time) {
  constexpr double greatest_turn = 0.1;
  const std::size_t first = form.model().states.size();
  Vector drifts;
  for (const Drive& drive : form.model().drives) {
    for (const Tone& tone : drive.waveform.tones) {
      if (time * (std::abs(tone.decay) + std::abs(tone.omega)) > greatest_turn) return {};
    }
  }
  for (std::size_t j = first; j < form.first_law(); ++j)
    drifts.push_back(time * absolute_dot(step.part->mode->rates.row(j), step.magnitudes));
  // A tone's part that is small over the step may grow by the turn times the other.
  std::size_t slot = 1;
  for (const Drive& drive : form.model().drives) {
    slot += 2;
    for (std::size_t k = 0; k < drive.waveform.tones.size(); ++k, slot += 2)
      drifts[slot] = drifts[slot + 1] = (1 + 2 * greatest_turn) * (drifts[slot] + drifts[slot + 1]);
  }
  return drifts;
}

}  // namespace

GuardReading::GuardReading(const LinearPart& part, std::size_t guard, Row point, double time)
    : value(dot(part.mode->guards.row(guard), point)),
      rate(dot(part.observed.row(part.guard_rate(guard)), point)),
      rounding(value_rounding / 2 * absolute_dot(part.mode->guards.row(guard), point) +
               time_rounding / 2 * time * std::abs(rate)) {}

bool GuardReading::is_broken(bool is_strict) const {
  if (std::abs(value) > rounding) return value > 0;
  return rate == 0 ? is_strict : rate > 0;
}

bool has_law(const FeedbackForm& form, const LinearPart& part, std::size_t guard) {
  return max_norm(part.mode->guards.row(guard).subspan(form.first_law())) > 0;
}

bool is_clocked(const FeedbackForm& form, const LinearPart& part, std::size_t guard) {
  return !has_law(form, part, guard) && max_norm(part.mode->guards.row(guard).first(form.states())) == 0;
}

int parallel_sign(Row a, Row b) {
  const auto greatest = std::ranges::max_element(b, {}, [](double entry) { return std::abs(entry); }) - b.begin();
  if (b[greatest] == 0) return 0;
  const double ratio = a[greatest] / b[greatest];
  const auto is_same = [&](double x, double y) { return std::abs(x - ratio * y) <= 1e-15 * std::abs(x); };
  if (ratio == 0 || !std::ranges::equal(a, b, is_same)) return 0;
  return ratio > 0 ? 1 : -1;
}

Segments beyond(const Model& model, const LinearPart& part, std::size_t guard, Segments segments) {
  const Exit& exit = part.mode->exits[guard];
  const std::size_t from = std::exchange(segments[exit.selector], exit.next);
  if (const Segment& segment = model.selectors[exit.selector].segments[exit.next]; segment.slides)
    segments[exit.selector] = segment.guards[segment.guards[0].next == from ? 1 : 0].next;
  return segments;
}

bool keeps_guards(const FeedbackForm& form, const Step& step, const std::vector<ObservedErrors>& errors,
                  std::vector<bool>& holds) {
  for (std::size_t g = 0; g < holds.size(); ++g) {
    if (!keeps_guard(form, step, g, errors, holds[g])) return false;
  }
  holds.assign(holds.size(), true);
  return true;
}

std::optional<EventWindow> cross(const BoxContext& context, const Drives& drives, StepErrors& step_errors,
                                 const Step& before, const Step& after, ErrorSet& errors) {
  constexpr int most_tries = 6;
  constexpr double inflation = 1.2;
  const Monomials& monomials = *context.monomials;
  const std::size_t n = context.sizes.size();
  const Row guard = before.part->mode->guards.row(before.crossing->index);
  const WindowBounds bounds(context, before, after);
  const double error = errors.reach(guard);
  const auto reach_for = [&](const EventWindow& window) { return (error + bounds.miss()) / bounds.rate(window).low; };

  EventWindow window;
  for (int tries = 0;; ++tries) {
    if (tries == most_tries || !(bounds.rate(window).low > 0)) return {};
    window.reach = inflation * reach_for(window);
    const Vector travels = scaled(inflation, bounds.travels(window));
    ErrorSet near = errors;
    near.add_box(travels);
    for (std::size_t side = 0; side < 2; ++side) {
      const Step& step = side == 0 ? before : after;
      const std::optional<Vector> drifts = drifts_of(*context.form, step, window.reach);
      std::optional<ObservedErrors> own =
          drifts ? step_errors.at_end(step, WindowBounds::end_of(side), near, *drifts) : std::nullopt;
      if (!own) return {};
      window.errors[side] = std::move(own->rows);
      window.tangents[side] = std::move(own->tangents);
    }
    if (bounds.rate(window).low > 0 && reach_for(window) <= window.reach &&
        std::ranges::equal(bounds.travels(window), travels, std::less_equal<>()))
      break;
  }
  const StepPolynomial time(before.time.at(1), monomials);
  const bool is_between_breaks = (time - StepPolynomial(drives.last_break(), monomials)).range().low >= window.reach &&
                                 (drives.next_break()[0] == infinity ||
                                  (StepPolynomial(drives.next_break(), monomials) - time).range().low >= window.reach);
  if (!is_between_breaks || !bounds.keeps_other_guards(window)) return {};

  Vector direction(n);
  Vector radii(n);
  for (std::size_t i = 0; i < n; ++i) {
    const Interval ratio = window.saltation.emplace_back(bounds.saltation(i, window));
    direction[i] = ratio.centre();
    radii[i] = ratio.radius() * error + ratio.magnitude() * bounds.miss();
  }
  errors.shear(direction, guard);
  errors.add_box(radii);
  return window;
}

}  // namespace setspice::analysis
