#include "analysis/sweep/time_sweep.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/sweep/backward_differences.hpp"
#include "pwa/layout.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The range that a quantity has had so far, of which its error may be a share.
struct Watched {
  SparseRow value;
  double share = 0;
  double floor = 0;
  bool is_state = false;
  Interval range = Interval::none();
  double noise = 0;  ///< of what is no state: how far it strays from its prediction however short the step
};

class Stepper {
 public:
  Stepper(const SparseEquations& equations, const TimeSweep& sweep, RestPoint start,
          const std::vector<Observable>& observables)
      : equations_(equations),
        model_(equations.model()),
        sweep_(sweep),
        observables_(observables),
        solver_(equations),
        clock_(model_),
        resting_(still_drives(model_, Bias::resting)),
        drives_(resting_.size()),
        segments_(start.segments),
        longest_(std::min(sweep.max_step, sweep.stop / 50)),
        natural_(longest_ / 100) {
    for (const State& state : model_.states)
      watched_.push_back({SparseRow(Form::of(state.variable)), 2e-5, state.name.starts_with('i') ? 1e-10 : 1e-7, true});
    for (const Variable voltage : sweep.voltages) watched_.push_back({SparseRow(Form::of(voltage)), 1e-4, 1e-6});
    for (const Drive& drive : model_.drives)
      watched_.push_back({SparseRow(drive.waveform.value(drive.first)), 1e-4, 1e-12});
    for (const Observable& observable : observables) watched_.push_back({observable.numerator, 2e-3, 1e-8});
    record(0, std::move(start), 0);
    pass_breaks();
  }

  SteppedTrajectory run(const Budget& budget) && {
    for (std::size_t tries = 0; history_.time() < sweep_.stop && result_.failure.empty(); ++tries) {
      if (tries % 64 == 0 && budget.is_spent()) result_.failure = budget.reason();
      if (tries % 4096 == 0)
        budget.require(8 * static_cast<double>(result_.times.size() * (observables_.size() + 8)), "the waveforms");
      try_step();
    }
    return std::move(result_);
  }

 private:
  /// Nothing is known of the error of the first steps after a corner, so they are short.
  bool is_starting() const { return fresh_steps_ < 2; }
  double shortest() const { return std::max(1e-14 * history_.time(), 1e-16 * sweep_.stop); }
  /// A jump is located to within this time.
  double resolution() const { return std::max(std::min(1e-3 * natural_, 1e-7 * sweep_.stop), 1e3 * shortest()); }

  void pass_breaks() {
    anchor_ = history_.time();
    do clock_.move_to(anchor_ = std::max(anchor_, std::min(clock_.next_break(), sweep_.stop)), drives_);
    while (clock_.next_break() < history_.time() + 1e3 * shortest());
    start_afresh();
  }

  void start_afresh() {
    result_.corners.push_back(history_.time());
    history_.restart();
    order_ = 1;
    fresh_steps_ = 0;
    step_ = std::max(1e-3 * std::min(natural_, clock_.next_break() - history_.time()), 1e2 * shortest());
  }

  bool jumps(std::size_t selector) const {
    return model_.selectors[selector].jumps || model_.selectors[selector].hysteretic;
  }

  bool would_jump(double time) const {
    const Vector predicted = history_.extrapolated(order_, time);
    for (std::size_t s = 0; s < segments_.size(); ++s) {
      const auto is_broken = [&](const SparseEquations::GuardRow& row) {
        return row.excess(predicted.data()) > 1e-9 * row.excess.size(predicted.data());
      };
      if (jumps(s) && std::ranges::any_of(equations_.guards(s, segments_[s]), is_broken)) return true;
    }
    return false;
  }

  /// A step ends at the next break, or just before the next jump that is foreseen. The one after that takes the jump.
  double next_time() const {
    const double now = history_.time();
    const double end = std::min(clock_.next_break(), sweep_.stop);
    double time = now + 1.01 * step_ >= end ? end : now + std::min(step_, (end - now) / 2);
    if (is_starting() || !has_jumps_ || !would_jump(time)) return time;
    const double latest = time;
    double before = now;
    while (time - before > resolution() / 4) {
      const double middle = (before + time) / 2;
      (would_jump(middle) ? time : before) = middle;
    }
    return before - now > resolution() / 2 ? before : std::min(now + 0.9 * resolution(), latest);
  }

  std::optional<RestPoint> solve(double time, const Vector& predicted) {
    const BackwardDifferences::Rates rates = history_.rates(order_, time);
    Vector drives = drives_;
    advance_drives(model_, time - anchor_, drives);
    RestSolver::Conditions conditions{.state_factor = rates.factor,
                                      .offsets = equations_.drive_offsets(drives, resting_)};
    for (const SparseEquations::Storage& storage : equations_.storages())
      conditions.offsets[storage.row] = storage.state(rates.offsets.data());
    return solver_.step({segments_, predicted}, history_.last(), conditions);
  }

  /// What is no state may jump, so it never makes a step as short as this.
  bool is_short(double time) const { return time - history_.time() <= 1e-6 * sweep_.stop; }

  /// A node that next to nothing holds is blurred by rounding. This follows a high quantile of its misses.
  void estimate_noise(const Vector& point, const Vector& predicted) {
    for (Watched& one : watched_) {
      const double miss = std::abs(one.value(point.data()) - one.value(predicted.data()));
      if (!one.is_state) one.noise = miss > one.noise ? 1.3 * one.noise + one.floor / 100 : 0.95 * one.noise;
    }
  }

  /// By what the step could be multiplied, were it of this order.
  double allowed_growth(std::size_t order, double time, const Vector& point, const Vector& predicted) const {
    const bool watches_all = !is_short(time);
    double error = 1e-9;
    for (const Watched& one : watched_) {
      if (!one.is_state && !watches_all) break;
      const double value = one.value(point.data());
      const double swing = std::max(one.range.high, value) - std::min(one.range.low, value);
      error = std::max(error, std::abs(value - one.value(predicted.data())) /
                                  (one.share * (swing + 1e-3 * std::abs(value)) + one.floor +
                                   std::min(8 * one.noise, 1e-2 * swing + 1e-3 * std::abs(value))));
    }
    return std::pow(error * history_.error_share(order, time), -1.0 / static_cast<double>(order + 1));
  }

  /// Moves to a neighbouring order if that allows a longer step. Returns the growth that the order allows.
  double choose_order(double time, const Vector& point, double growth, bool may_rise) {
    const std::size_t present = order_;
    for (const std::size_t order : {present - 1, present + 1}) {
      const bool is_ready = order < present || (may_rise && steps_at_order_ >= present);
      if (order == 0 || order > BackwardDifferences::highest_order || order >= history_.size() || !is_ready) continue;
      const double other = allowed_growth(order, time, point, history_.extrapolated(order, time)) / 1.05;
      if (other > growth) std::tie(growth, order_) = std::pair(other, order);
    }
    steps_at_order_ = order_ == present ? steps_at_order_ + 1 : 0;
    return growth;
  }

  void try_step() {
    const double time = next_time();
    const double length = time - history_.time();
    const Vector predicted = is_starting() ? history_.last() : history_.extrapolated(order_, time);
    std::optional<RestPoint> point = solve(time, predicted);
    if (!point) return recover(length);
    bool has_jumped = false;
    for (std::size_t s = 0; s < segments_.size(); ++s)
      has_jumped = has_jumped || (jumps(s) && point->segments[s] != segments_[s]);
    if (has_jumped && !is_starting() && length > resolution()) return void(step_ = length / 2);

    const std::size_t degree = order_;
    if (!is_starting() && !has_jumped) {
      const double own = allowed_growth(order_, time, point->variables, predicted);
      const double growth = choose_order(time, point->variables, own, own >= 1);
      has_jumped = own < 1 && length < 1e3 * shortest();
      if (own < 1 && !has_jumped) return void(step_ = length * std::clamp(0.8 * growth, 0.1, 0.8));
      if (is_short(time)) estimate_noise(point->variables, predicted);
      const bool was_cut = length < 0.99 * step_ && growth > 1.2;
      step_ = std::min(length * std::min(0.8 * growth, order_ == 1 ? 10.0 : 2.0), longest_);
      natural_ = was_cut ? std::max(natural_, step_) : step_;
    }
    record(time, std::move(*point), degree);
    if (++fresh_steps_ == 1) history_.restart();  // the point before it may lie before a jump
    if (time >= clock_.next_break()) return pass_breaks();
    if (has_jumped) start_afresh();
  }

  /// After Newton's method has failed.
  void recover(double length) {
    order_ = 1;
    step_ = length / 8;
    if (step_ >= shortest()) return;
    result_.failure = fmt::format("no solution was found at {:g} s, however short the step", history_.time());
  }

  void record(double time, RestPoint point, std::size_t degree) {
    for (std::size_t s = 0; s < segments_.size(); ++s) {
      for (const Member& member : model_.selectors[s].members) {
        const int from = member.labels[segments_[s]];
        const int to = member.labels[point.segments[s]];
        if (from != to) result_.events.push_back({time, member.name, from, to});
      }
    }
    for (Watched& one : watched_) one.range.include(one.value(point.variables.data()));
    result_.times.push_back(time);
    result_.values.push_back(levels_at(observables_, point));
    result_.degrees.push_back(degree);
    segments_ = std::move(point.segments);
    history_.add(time, std::move(point.variables));
  }

  const SparseEquations& equations_;
  const Model& model_;
  const TimeSweep& sweep_;
  const std::vector<Observable>& observables_;
  RestSolver solver_;
  Clock clock_;
  Vector resting_;
  Vector drives_;  ///< at the time `anchor_`
  double anchor_ = 0;
  Segments segments_;
  bool has_jumps_ =
      std::ranges::any_of(model_.selectors, [](const Selector& one) { return one.jumps || one.hysteretic; });
  std::vector<Watched> watched_;  ///< the states first
  BackwardDifferences history_;
  double longest_;
  double natural_;  ///< the step that the error alone allows
  double step_ = 0;
  std::size_t order_ = 1;
  std::size_t steps_at_order_ = 0;
  std::size_t fresh_steps_ = 0;  ///< since the last corner
  SteppedTrajectory result_;
};

RestSolver::Conditions at_start(const SparseEquations& equations) {
  return {.offsets = equations.drive_offsets(still_drives(equations.model(), Bias::initial),
                                             still_drives(equations.model(), Bias::resting)),
          .holds = true};
}

}  // namespace

Vector SteppedTrajectory::at(double time, std::size_t count) const {
  const std::size_t end =
      std::min<std::size_t>(std::ranges::lower_bound(times, time) - times.begin(), times.size() - 1);
  const std::size_t first = end - degrees[end];
  const Vector weights = lagrange_weights(Row(times).subspan(first, degrees[end] + 1), time);
  Vector sum(count);
  for (std::size_t j = 0; j < weights.size(); ++j) {
    for (std::size_t i = 0; i < count; ++i) sum[i] += weights[j] * values[first + j][i];
  }
  return sum;
}

Waveforms SteppedTrajectory::waveforms(Vector wanted, const std::vector<SweptQuantity>& signals) const {
  Waveforms all{std::move(wanted), std::vector<Vector>(signals.size())};
  for (const double time : all.time) {
    const Vector observed = at(time, values.front().size());
    for (std::size_t i = 0; i < signals.size(); ++i) all.values[i].push_back(signals[i](observed));
  }
  return all;
}

Vector SteppedTrajectory::times_in_parts(double from, int parts) const {
  Vector all;
  if (from <= times.back()) all.push_back(from);
  for (std::size_t k = 1; k < times.size(); ++k) {
    for (int part = 1; part <= parts && times[k] > from; ++part) {
      const double time = std::lerp(times[k - 1], times[k], static_cast<double>(part) / parts);
      if (time > all.back()) all.push_back(time);
    }
  }
  return all;
}

std::optional<RestPoint> starting_rest(const SparseEquations& equations, Vector guess, const Budget& budget) {
  RestSolver solver(equations, at_start(equations));
  return solver.any({}, solver.guess_from(std::move(guess)), budget);
}

std::optional<RestPoint> starting_state(const SparseEquations& equations, Vector guess, Row storages, double instant) {
  RestSolver::Conditions conditions = at_start(equations);
  conditions.state_factor = 1 / instant;
  for (std::size_t i = 0; i < storages.size(); ++i)
    conditions.offsets[equations.storages()[i].row] = -storages[i] / instant;
  RestSolver solver(equations, std::move(conditions));
  return solver.near_or_by_continuation({}, solver.guess_from(std::move(guess)));
}

SteppedTrajectory sweep_time(const SparseEquations& equations, const TimeSweep& sweep, RestPoint start,
                             const std::vector<Observable>& observables, const Budget& budget) {
  return Stepper(equations, sweep, std::move(start), observables).run(budget);
}

}  // namespace setspice::analysis
