#include "analysis/tran/trajectory.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "analysis/tran/mode_selector.hpp"
#include "pwa/law_solver.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {

using namespace pwa;

/// Goes from event to event.
class Trajectory::Run {
 public:
  Run(Trajectory& trajectory, const Setup& setup, const Budget& budget)
      : out_(trajectory),
        system_(*trajectory.system_),
        setup_(setup),
        budget_(budget),
        mode_selector_(system_, *trajectory.integrator_),
        clock_(system_.model()),
        point_(setup.states),
        n_(point_.size()) {
    point_.resize(system_.layout().width());
    clock_.move_to(0, drives());
    scale_drives(system_.model(), point_);
    apply_changes();
  }

  void to_end() {
    const Mode* mode = mode_selector_.settle(setup_.segments, point_);
    if (mode == nullptr)
      throw Refusal("the circuit's equations have no solution at the start", "a law may be outside its domain there");
    while (mode != nullptr) mode = system_.model().is_discrete ? step(*mode) : follow(*mode);
  }

 private:
  std::span<double> drives() { return std::span(point_).subspan(n_, system_.layout().drives()); }
  double next_change() const { return changed_ < setup_.changes.size() ? setup_.changes[changed_].time : infinity; }

  void apply_changes() {
    for (; next_change() <= time_; ++changed_)
      system_.set_state(setup_.changes[changed_].state, setup_.changes[changed_].value, point_);
  }

  /// Returns the next mode, or null at the end.
  const Mode* follow(const Mode& mode) {
    const double next_break = std::min(clock_.next_break(), next_change());
    const bool holds = std::exchange(must_dwell_, false);
    Arc arc{time_, std::min({next_break, setup_.stop, holds ? time_ + out_.dwell_ : infinity}), &mode};
    const Integrator::Outcome outcome = out_.integrator_->follow(arc, point_, !holds, budget_);
    if (!is_finite(point_)) {
      const double end = last_moderate_time(arc);
      return fail(arc, end, fmt::format("the trajectory grows without bound after {:g} s", end));
    }
    if (!outcome.failure.empty()) return fail(arc, arc.end, outcome.failure);
    arc.guard = outcome.guard;
    if (arc.end > arc.start) out_.arcs_.push_back(arc);
    time_ = arc.end;
    if (time_ >= setup_.stop) return nullptr;
    if (++count_ % 256 == 0) {
      budget_.report("simulating", time_ / setup_.stop);
      if (budget_.is_spent()) return fail({time_, time_, &mode, arc.record}, time_, budget_.reason());
    }

    const Mode* next = &mode;
    if (outcome.guard) {
      next = mode_selector_.cross(mode, *outcome.guard, point_);
      watch_for_chatter(mode.exits[*outcome.guard].selector);
    }
    if (time_ >= next_break) pass_break();
    if (next != nullptr && (time_ >= next_break || holds)) next = mode_selector_.settle(*next, point_);
    if (next != nullptr) return next;
    return fail({time_, time_, &mode, arc.record}, time_,
                fmt::format("the circuit's equations have no solution after {:g} s", time_));
  }

  /// Of an arc that overflows, a time up to which it can still be shown.
  double last_moderate_time(const Arc& arc) {
    double good = arc.start;
    double bad = arc.end;
    for (int halving = 0; halving < 24 && system_.model().laws.empty(); ++halving) {
      const double middle = (good + bad) / 2;
      out_.integrator_->evaluate(arc, middle, point_);
      (sum_norm(point_) < 1e100 ? good : bad) = middle;
    }
    return good;
  }

  /// Each arc ends just before the next sample, so that no instant has two values.
  const Mode* step(const Mode& mode) {
    const double next = static_cast<double>(++count_) * setup_.pace;
    const bool is_last = next > setup_.stop * (1 + 1e-12);
    Arc arc{time_, is_last ? std::max(time_, setup_.stop) : next * (1 - 1e-12), &mode};
    out_.integrator_->follow(arc, point_, false, budget_);
    if (!is_last && !is_finite(point_))
      return fail(arc, arc.end, fmt::format("the trajectory grows without bound before {:g} s", next));
    if (count_ % 256 == 0 && budget_.is_spent()) return fail(arc, arc.end, budget_.reason());
    out_.arcs_.push_back(arc);
    if (is_last) return nullptr;
    time_ = next;
    pass_break();
    const Mode* found = mode_selector_.settle(mode, point_);
    if (found == nullptr) out_.failure_ = fmt::format("the model's equations have no solution at {:g} s", time_);
    return found;
  }

  void pass_break() {
    before_.assign(drives().begin(), drives().end());
    clock_.move_to(time_, drives());
    scale_drives(system_.model(), point_);
    system_.state_jump(before_, point_);
    apply_changes();
    hurried_ = 0;
  }

  /// A jump that has no sliding mode switches ever faster. Each choice is then held for a short time.
  void watch_for_chatter(std::size_t s) {
    constexpr std::size_t patience = 200;
    const Selector& selector = system_.model().selectors[s];
    const bool can_chatter = selector.jumps && !selector.hysteretic;
    const double gap = time_ - std::exchange(last_event_, time_);
    const double short_gap = can_chatter ? out_.dwell_ * (hurried_ >= patience ? 50 : 1) : 1e-14 * setup_.stop;
    hurried_ = gap < short_gap ? hurried_ + 1 : 0;
    must_dwell_ = hurried_ >= patience;
    if (must_dwell_ && std::ranges::count(out_.chattering_, selector.name()) == 0)
      out_.chattering_.push_back(selector.name());
  }

  const Mode* fail(Arc arc, double end, std::string reason) {
    arc.end = end;
    if (arc.end > arc.start || out_.arcs_.empty()) out_.arcs_.push_back(arc);
    out_.failure_ = std::move(reason);
    return nullptr;
  }

  Trajectory& out_;
  const System& system_;
  const Setup& setup_;
  const Budget& budget_;
  ModeSelector mode_selector_;
  Clock clock_;
  Vector point_;
  std::size_t n_;
  Vector before_;
  double time_ = 0;
  std::size_t changed_ = 0;
  std::size_t count_ = 0;
  double last_event_ = 0;
  std::size_t hurried_ = 0;
  bool must_dwell_ = false;
};

Trajectory::Trajectory(const System& system, const Setup& setup, const Budget& budget)
    : system_(&system),
      integrator_(system.model().is_discrete    ? make_stepping(system)
                  : system.model().laws.empty() ? make_closed_form(system, setup.stop, setup.pace)
                                                : make_stiff_solver(system, setup.stop, setup.pace)),
      dwell_(4e-6 * setup.stop),
      period_(setup.period),
      point_(system.layout().width()),
      outputs_(system.outputs()) {
  if (!setup.guess.empty()) integrator_->guess(arguments_at(system.model(), setup.guess));
  Run(*this, setup, budget).to_end();
}

const Arc& Trajectory::arc_at(double time) const {
  return *std::prev(std::ranges::upper_bound(arcs_.begin() + 1, arcs_.end(), time, {}, &Arc::start));
}

std::vector<Event> Trajectory::events() const {
  std::vector<Event> events;
  events.reserve(arcs_.size());
  const Mode* before = arcs_.front().mode;
  for (const Arc& arc : arcs_) {
    // A mode that lasts no longer than rounding error is a part of one event.
    if (arc.mode == before ||
        (arc.end - arc.start <= 1e-13 * end() && &arc != &arcs_.back() && (&arc + 1)->mode != arc.mode))
      continue;
    for (std::size_t s = 0; s < before->segments.size(); ++s) {
      for (const Member& member : system_->model().selectors[s].members) {
        const int from = member.labels[before->segments[s]];
        const int to = member.labels[arc.mode->segments[s]];
        if (from != to) events.push_back({arc.start, member.name, from, to});
      }
    }
    before = arc.mode;
  }
  return events;
}

std::vector<Segments> Trajectory::modes() const {
  std::set<const Mode*> seen;
  std::vector<Segments> result;
  for (const Arc& arc : arcs_) {
    if (arc.end - arc.start > 1e-13 * end() && seen.insert(arc.mode).second) result.push_back(arc.mode->segments);
  }
  return result;
}

Row Trajectory::point(const Arc& arc, double time) {
  integrator_->evaluate(arc, time, point_);
  return point_;
}

Vector Trajectory::steps_of(const Arc& arc) {
  Vector times{arc.start};
  if (!system_->model().laws.empty()) integrator_->subdivide(arc, {}, ~std::size_t{0}, times);
  times.push_back(arc.end);
  return times;
}

Row Trajectory::outputs(const Arc& arc, double time) { return outputs(arc, time, {arc.mode}); }

Row Trajectory::outputs(const Arc& arc, double time, const Side& side) {
  integrator_->evaluate(arc, time, point_);
  if (side.mode != arc.mode) integrator_->complete(*side.mode, point_);
  for (std::size_t i = 0; i < outputs_.size(); ++i) outputs_[i] = dot(side.mode->outputs.row(i), point_);
  return outputs_;
}

/// Each threshold that is held divides a side in two, in the shares whose rates blend to its own.
std::vector<Trajectory::Side> Trajectory::sides(const Arc& arc, double time) {
  std::vector<Side> result{{arc.mode}};
  if (arc.mode->held.rows() == 0) return result;
  integrator_->evaluate(arc, time, point_);
  const auto rates_in = [&](const Mode& mode) {
    Vector point = point_;
    integrator_->complete(mode, point);
    return mode.rates * point;
  };
  for (std::size_t s = 0; s < arc.mode->segments.size(); ++s) {
    const Segment& segment = system_->model().selectors[s].segments[arc.mode->segments[s]];
    for (std::size_t k = segment.slides ? result.size() : 0; k-- > 0;) {
      const Mode& own = *result[k].mode;
      Segments segments = own.segments;
      segments[s] = segment.guards[0].next;
      const Mode* below = system_->mode(segments);
      segments[s] = segment.guards[1].next;
      const Mode* above = system_->mode(segments);
      if (below == nullptr || above == nullptr || below->held.rows() >= own.held.rows()) continue;
      const Vector from = rates_in(*below);
      Vector whole = rates_in(*above);
      Vector part = rates_in(own);
      add_scaled(whole, -1, from);
      add_scaled(part, -1, from);
      const double share = std::clamp(dot(part, whole) / (dot(whole, whole) + 1e-300), 0.0, 1.0);
      result.push_back({above, result[k].share * share});
      result[k] = {below, result[k].share * (1 - share)};
    }
  }
  return result;
}

void Trajectory::trace(std::size_t count, double tolerance, std::size_t most,
                       const std::function<void(const Arc&, double)>& visit) {
  // The ranges are first guessed at irregular times, which no period can hide from.
  constexpr int guesses = 200;
  Vector low(count, infinity);
  Vector high(count, -infinity);
  for (int k = 0; k < guesses; ++k) {
    const Row values = outputs(end() * (k + std::fmod(k * 0.6180339887498949, 1.0)) / guesses);
    for (std::size_t i = 0; i < count; ++i) {
      low[i] = std::min(low[i], values[i]);
      high[i] = std::max(high[i], values[i]);
    }
  }
  Vector tolerances(count);
  Vector times;
  for (const Arc& arc : arcs_) {
    const Row values = outputs(arc, arc.start);
    for (std::size_t i = 0; i < count; ++i)
      tolerances[i] = tolerance * (std::max(high[i], values[i]) - std::min(low[i], values[i]));
    times.assign(1, arc.start);
    integrator_->subdivide(arc, tolerances, most, times);
    most -= std::min(most, times.size() - 1);
    times.push_back(arc.end);
    for (const double time : times) visit(arc, time);
  }
}

}  // namespace setspice::analysis
