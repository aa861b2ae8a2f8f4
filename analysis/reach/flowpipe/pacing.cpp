#include "analysis/reach/flowpipe/pacing.hpp"

#include "analysis/reach/flowpipe/crossing.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

class Pacer {
 public:
  Pacer(Atlas& atlas, const Departure& departure, const Effort& effort, double stop, Piece::Pace& pace)
      : atlas_(atlas),
        departure_(departure),
        effort_(effort),
        stop_(stop),
        pace_(pace),
        set_(departure.piece->set),
        time_(set_.range(atlas.setting().states)),
        room_(time_.width() == 0 ? departure.until - time_.low : 1.01 * (departure.until - time_.low) + 1e-13 * stop) {}

  /// A gentle passage makes errors of third order in the width of the set, and a blend of the modes of second. But it
  /// only pays where the whole set goes through it at once.
  Sweep run() {
    const Piece::Pace before = pace_;
    departure_.has_gentle_passages = departure_.views->size() == 1;
    Sweep sweep = paced();
    if (!is_left_open(sweep)) return sweep;
    pace_ = before;
    was_shortened_ = departure_.has_gentle_passages = false;
    return paced();
  }

 private:
  bool is_left_open(const Sweep& sweep) const {
    const auto& passages = sweep.tour.passages;
    if (std::ranges::none_of(passages, &Passage::is_gentle)) return false;
    const std::optional<Interval> window = whole_crossing(sweep);
    return sweep.tour.stays.size() > 1 || !window ||
           window->width() * sweep.duration * atlas_.pace(sweep.tour.stays[0].view) > 0.5;
  }

  /// The shares of the step between which all trajectories go through a passage, if they do.
  static std::optional<Interval> whole_crossing(const Sweep& sweep) {
    constexpr int parts = 16;
    for (int k = 1; k <= parts; ++k) {
      for (const Passage& passage : sweep.tour.passages) {
        const Jet& guard = sweep.tour.stays[passage.stay].unmoved().guards[passage.guard];
        if (guard.at(2.0 * k / parts - 1).range().low > 0)
          return Interval{std::clamp((crossing_window(guard).low + 1) / 2, 0.0, 1.0 * k / parts), 1.0 * k / parts};
      }
    }
    return {};
  }

  /// The pieces beyond a passage inherit the slack of the tube, and the rest of a long step shows passages that no
  /// trajectory meets.
  Sweep close_to(const Interval& window, Sweep sweep) {
    const double h = sweep.duration;
    double slack = 0;
    for (std::size_t i = 0; i < sweep.motion.slack.size(); ++i)
      slack = std::max(slack, sweep.motion.slack[i] / atlas_.setting().sizes[i]);
    if (slack < allowed_error(h) && sweep.tour.passages.size() == 1 && !sweep.tour.passages[0].is_gentle) return sweep;
    if (window.low > 0.3) return attempt(window.low * h).value_or(std::move(sweep));
    std::optional<Sweep> shorter = window.high < 0.7 ? attempt(1.05 * window.high * h) : std::nullopt;
    return shorter && whole_crossing(*shorter) ? *std::move(shorter) : std::move(sweep);
  }

  Sweep paced() {
    const double wanted = std::min(pace_.step, effort_.longest_step);
    Sweep sweep = accurate(any(wanted > 0.8 * room_ ? room_ : wanted));
    const double load = std::max(sweep.error / allowed_error(sweep.duration), slack_of(sweep) / allowed_slack());
    const double growth = was_shortened_ ? 1 : load < 0.01 ? 3 : load < 0.15 ? 1.6 : load < 0.8 ? 1.1 : 1;
    if (was_shortened_ || sweep.duration >= wanted) pace_.step = growth * sweep.duration;
    pace_.error_floor *= 0.96;
    pace_.slack_floor *= 0.96;
    return around_crossing(std::move(sweep));
  }

  double allowed_error(double h) const {
    return std::max(effort_.error * (h / stop_ + 1.0 / 500), pace_.error_floor * h);
  }
  double allowed_slack() const { return std::max(1.0, pace_.slack_floor); }

  /// A wide set need not be drawn finely.
  double slack_of(const Sweep& sweep) const {
    const Vector& sizes = atlas_.setting().sizes;
    double worst = 0;
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      const double spread = sum_norm(set_.columns.row(i).subspan(1, set_.kept - 1));
      worst = std::max(worst, sweep.motion.slack[i] / (effort_.slack * sizes[i] + 0.1 * spread +
                                                       (atlas_.setting().has_inputs() ? 0.007 * set_.slack(i) : 0)));
    }
    return worst;
  }

  std::optional<Sweep> attempt(double h) {
    try {
      return sweep_over(atlas_, departure_, h, allowed_error(h) / 4);
    } catch (const Breakdown& breakdown) {
      trouble_ = breakdown.what();
      return {};
    }
  }

  Sweep any(double h) {
    for (int tries = 0; tries < 16; ++tries, h /= tries < 3 ? 2.5 : 6) {
      if (auto sweep = attempt(h)) return *std::move(sweep);
      was_shortened_ = true;
    }
    throw Breakdown(trouble_);
  }

  /// The width of the set makes errors too, which no shorter step removes. Those become the floors.
  Sweep accurate(Sweep sweep) {
    for (;;) {
      const double h = sweep.duration;
      const double error = sweep.error / allowed_error(h);
      const double slack = slack_of(sweep) / allowed_slack();
      if (error <= 1 && slack <= 1) return sweep;
      std::optional<Sweep> shorter =
          h > 1e-11 * stop_ ? attempt(h / (std::max(error, slack) > 30 ? 4 : 2)) : std::nullopt;
      const bool gains = shorter && ((error > 1 && shorter->error / shorter->duration < 0.7 * sweep.error / h) ||
                                     (slack > 1 && slack_of(*shorter) < 0.7 * slack_of(sweep)));
      if (!gains) {
        if (error > 1) pace_.error_floor = 1.5 * sweep.error / h;
        if (slack > 1) pace_.slack_floor = 1.5 * slack_of(sweep);
        return sweep;
      }
      sweep = *std::move(shorter);
      was_shortened_ = true;
    }
  }

  /// A guard that only some trajectories have crossed by the end.
  std::optional<Jet> half_crossed(const Sweep& sweep) const {
    Jets guards;
    for (const Passage& passage : sweep.tour.passages)
      guards.push_back(sweep.tour.stays[passage.stay].unmoved().guards[passage.guard]);
    if (auto guard = break_guard(sweep, departure_.until)) guards.push_back(*std::move(guard));
    const auto end = [](const Jet& guard) { return guard.at(1).range(); };
    if (std::ranges::any_of(guards, [&](const Jet& guard) { return end(guard).low > 0; })) return {};
    const auto found = std::ranges::find_if(guards, [&](const Jet& guard) { return end(guard).high > 0; });
    return found == guards.end() ? std::nullopt : std::optional(*found);
  }

  Sweep around_crossing(Sweep sweep) {
    constexpr double most_stretch = 12;
    if (const auto window = whole_crossing(sweep)) return close_to(*window, std::move(sweep));
    const std::optional<Jet> guard = half_crossed(sweep);
    if (!guard) return sweep;
    const double h = sweep.duration;
    if (const double before = (crossing_window(*guard).low + 1) / 2; before > 0.3 && before <= 1)
      return attempt(before * h).value_or(std::move(sweep));
    std::optional<Jet> rest = guard;
    for (double length = h; rest;) {
      const double last = rest->at(1).range().low;
      const double rise = last - rest->at(-1).range().low;
      const double longer = std::min(room_, 1.2 * length * (1 - last / rise));
      if (!(rise > 0) || longer > most_stretch * h || longer <= length) break;
      std::optional<Sweep> whole = attempt(length = longer);
      if (!whole || whole->error > 30 * std::max(allowed_error(length), sweep.error * length / h)) break;
      rest = half_crossed(*whole);
      if (!rest) return *std::move(whole);
    }
    return sweep;
  }

  Atlas& atlas_;
  Departure departure_;
  const Effort& effort_;
  double stop_;
  Piece::Pace& pace_;
  const PolynomialSet& set_;
  Interval time_;
  double room_;  ///< a step this long takes every trajectory to the break
  bool was_shortened_ = false;
  std::string trouble_;
};

}  // namespace

Sweep next_sweep(Atlas& atlas, const Departure& departure, const Effort& effort, double stop, Piece::Pace& pace) {
  return Pacer(atlas, departure, effort, stop, pace).run();
}

std::optional<Jet> break_guard(const Sweep& sweep, double until) {
  if (sweep.time.radius_from(1) == 0 || sweep.time.range().high < until * (1 - 1e-14)) return {};
  Jet guard = sweep.time - until;
  guard.widen(1e-14 * until);
  return guard;
}

}  // namespace setspice::analysis
