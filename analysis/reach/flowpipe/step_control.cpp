#include "analysis/reach/flowpipe/step_control.hpp"

#include "analysis/reach/flowpipe/crossing.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

class StepController {
 public:
  StepController(ModeCache& mode_cache, const StepRequest& request, const AccuracySettings& effort, double stop,
                 Piece::Pace& pace)
      : mode_cache_(mode_cache),
        request_(request),
        effort_(effort),
        stop_(stop),
        pace_(pace),
        set_(request.piece->set),
        time_(set_.range(mode_cache.setting().states)),
        room_(time_.width() == 0 ? request.until - time_.low : 1.01 * (request.until - time_.low) + 1e-13 * stop) {}

  /// A gentle guard crossing makes errors of third order in the width of the set, and a blend of the modes of second.
  /// But it only pays where the whole set goes through it at once.
  StepEnclosure run() {
    const Piece::Pace before = pace_;
    request_.has_gentle_guard_exits = request_.views->size() == 1;
    StepEnclosure step_enclosure = paced();
    if (!is_left_open(step_enclosure)) return step_enclosure;
    pace_ = before;
    was_shortened_ = request_.has_gentle_guard_exits = false;
    return paced();
  }

 private:
  bool is_left_open(const StepEnclosure& step_enclosure) const {
    const auto& guard_exits = step_enclosure.active_modes.guard_exits;
    if (std::ranges::none_of(guard_exits, &GuardExit::is_nearly_continuous)) return false;
    const std::optional<Interval> window = whole_crossing(step_enclosure);
    return step_enclosure.active_modes.stays.size() > 1 || !window ||
           window->width() * step_enclosure.duration * mode_cache_.pace(step_enclosure.active_modes.stays[0].view) >
               0.5;
  }

  /// The shares of the step between which all trajectories go through a guard crossing, if they do.
  static std::optional<Interval> whole_crossing(const StepEnclosure& step_enclosure) {
    constexpr int parts = 16;
    for (int k = 1; k <= parts; ++k) {
      for (const GuardExit& guard_exit : step_enclosure.active_modes.guard_exits) {
        const TaylorModel& guard =
            step_enclosure.active_modes.stays[guard_exit.stay].whole_view().guards[guard_exit.guard];
        if (guard.at(2.0 * k / parts - 1).range().low > 0)
          return Interval{std::clamp((crossing_window(guard).low + 1) / 2, 0.0, 1.0 * k / parts), 1.0 * k / parts};
      }
    }
    return {};
  }

  /// The pieces beyond a guard crossing inherit the slack of the tube, and the rest of a long step shows guard
  /// crossings that no trajectory meets.
  StepEnclosure close_to(const Interval& window, StepEnclosure step_enclosure) {
    const double h = step_enclosure.duration;
    double slack = 0;
    for (std::size_t i = 0; i < step_enclosure.motion.slack.size(); ++i)
      slack = std::max(slack, step_enclosure.motion.slack[i] / mode_cache_.setting().sizes[i]);
    if (slack < allowed_error(h) && step_enclosure.active_modes.guard_exits.size() == 1 &&
        !step_enclosure.active_modes.guard_exits[0].is_nearly_continuous)
      return step_enclosure;
    if (window.low > 0.3) return attempt(window.low * h).value_or(std::move(step_enclosure));
    std::optional<StepEnclosure> shorter = window.high < 0.7 ? attempt(1.05 * window.high * h) : std::nullopt;
    return shorter && whole_crossing(*shorter) ? *std::move(shorter) : std::move(step_enclosure);
  }

  StepEnclosure paced() {
    const double wanted = std::min(pace_.step, effort_.longest_step);
    StepEnclosure step_enclosure = accurate(any(wanted > 0.8 * room_ ? room_ : wanted));
    const double load = std::max(step_enclosure.error / allowed_error(step_enclosure.duration),
                                 slack_of(step_enclosure) / allowed_slack());
    const double growth = was_shortened_ ? 1 : load < 0.01 ? 3 : load < 0.15 ? 1.6 : load < 0.8 ? 1.1 : 1;
    if (was_shortened_ || step_enclosure.duration >= wanted) pace_.step = growth * step_enclosure.duration;
    pace_.error_floor *= 0.96;
    pace_.slack_floor *= 0.96;
    return around_crossing(std::move(step_enclosure));
  }

  double allowed_error(double h) const {
    return std::max(effort_.error * (h / stop_ + 1.0 / 500), pace_.error_floor * h);
  }
  double allowed_slack() const { return std::max(1.0, pace_.slack_floor); }

  /// A wide set need not be drawn finely.
  double slack_of(const StepEnclosure& step_enclosure) const {
    const Vector& sizes = mode_cache_.setting().sizes;
    double worst = 0;
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      const double spread = sum_norm(set_.columns.row(i).subspan(1, set_.kept - 1));
      worst = std::max(
          worst, step_enclosure.motion.slack[i] / (effort_.slack * sizes[i] + 0.1 * spread +
                                                   (mode_cache_.setting().has_inputs() ? 0.007 * set_.slack(i) : 0)));
    }
    return worst;
  }

  std::optional<StepEnclosure> attempt(double h) {
    try {
      return step_enclosure_over(mode_cache_, request_, h, allowed_error(h) / 4);
    } catch (const EnclosureFailure& failure) {
      trouble_ = failure.what();
      return {};
    }
  }

  StepEnclosure any(double h) {
    for (int tries = 0; tries < 16; ++tries, h /= tries < 3 ? 2.5 : 6) {
      if (auto step_enclosure = attempt(h)) return *std::move(step_enclosure);
      was_shortened_ = true;
    }
    throw EnclosureFailure(trouble_);
  }

  /// The width of the set makes errors too, which no shorter step removes. Those become the floors.
  StepEnclosure accurate(StepEnclosure step_enclosure) {
    for (;;) {
      const double h = step_enclosure.duration;
      const double error = step_enclosure.error / allowed_error(h);
      const double slack = slack_of(step_enclosure) / allowed_slack();
      if (error <= 1 && slack <= 1) return step_enclosure;
      std::optional<StepEnclosure> shorter =
          h > 1e-11 * stop_ ? attempt(h / (std::max(error, slack) > 30 ? 4 : 2)) : std::nullopt;
      const bool gains =
          shorter && ((error > 1 && shorter->error / shorter->duration < 0.7 * step_enclosure.error / h) ||
                      (slack > 1 && slack_of(*shorter) < 0.7 * slack_of(step_enclosure)));
      if (!gains) {
        if (error > 1) pace_.error_floor = 1.5 * step_enclosure.error / h;
        if (slack > 1) pace_.slack_floor = 1.5 * slack_of(step_enclosure);
        return step_enclosure;
      }
      step_enclosure = *std::move(shorter);
      was_shortened_ = true;
    }
  }

  /// A guard that only some trajectories have crossed by the end.
  std::optional<TaylorModel> half_crossed(const StepEnclosure& step_enclosure) const {
    TaylorModels guards;
    for (const GuardExit& guard_exit : step_enclosure.active_modes.guard_exits)
      guards.push_back(step_enclosure.active_modes.stays[guard_exit.stay].whole_view().guards[guard_exit.guard]);
    if (auto guard = break_guard(step_enclosure, request_.until)) guards.push_back(*std::move(guard));
    const auto end = [](const TaylorModel& guard) { return guard.at(1).range(); };
    if (std::ranges::any_of(guards, [&](const TaylorModel& guard) { return end(guard).low > 0; })) return {};
    const auto found = std::ranges::find_if(guards, [&](const TaylorModel& guard) { return end(guard).high > 0; });
    return found == guards.end() ? std::nullopt : std::optional(*found);
  }

  StepEnclosure around_crossing(StepEnclosure step_enclosure) {
    constexpr double most_stretch = 12;
    if (const auto window = whole_crossing(step_enclosure)) return close_to(*window, std::move(step_enclosure));
    const std::optional<TaylorModel> guard = half_crossed(step_enclosure);
    if (!guard) return step_enclosure;
    const double h = step_enclosure.duration;
    if (const double before = (crossing_window(*guard).low + 1) / 2; before > 0.3 && before <= 1)
      return attempt(before * h).value_or(std::move(step_enclosure));
    std::optional<TaylorModel> rest = guard;
    for (double length = h; rest;) {
      const double last = rest->at(1).range().low;
      const double rise = last - rest->at(-1).range().low;
      const double longer = std::min(room_, 1.2 * length * (1 - last / rise));
      if (!(rise > 0) || longer > most_stretch * h || longer <= length) break;
      std::optional<StepEnclosure> whole = attempt(length = longer);
      if (!whole || whole->error > 30 * std::max(allowed_error(length), step_enclosure.error * length / h)) break;
      rest = half_crossed(*whole);
      if (!rest) return *std::move(whole);
    }
    return step_enclosure;
  }

  ModeCache& mode_cache_;
  StepRequest request_;
  const AccuracySettings& effort_;
  double stop_;
  Piece::Pace& pace_;
  const PolynomialSet& set_;
  Interval time_;
  double room_;  ///< a step this long takes every trajectory to the break
  bool was_shortened_ = false;
  std::string trouble_;
};

}  // namespace

StepEnclosure next_step_enclosure(ModeCache& mode_cache, const StepRequest& request, const AccuracySettings& effort,
                                  double stop, Piece::Pace& pace) {
  return StepController(mode_cache, request, effort, stop, pace).run();
}

std::optional<TaylorModel> break_guard(const StepEnclosure& step_enclosure, double until) {
  if (step_enclosure.time.radius_from(1) == 0 || step_enclosure.time.range().high < until * (1 - 1e-14)) return {};
  TaylorModel guard = step_enclosure.time - until;
  guard.widen(1e-14 * until);
  return guard;
}

}  // namespace setspice::analysis
