#include <algorithm>
#include <array>
#include <unordered_map>

#include "analysis/tran/chord_deviation.hpp"
#include "analysis/tran/integrator.hpp"
#include "analysis/tran/transition_cache.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// A guard within the last level, as a function of s in [0, 1].
class Polynomial {
 public:
  /// `size` is that of the guard's terms, which its rounding error follows.
  Polynomial(Row guard, const Matrix& series, std::size_t count, double size) : count_(count), size_(size) {
    for (std::size_t k = 0; k < count; ++k) {
      a_[k] = dot(guard, series.row(k));

      if (k > 0) change_ += std::abs(a_[k]);
      if (k > 1) curvature_ += static_cast<double>(k * (k - 1)) * std::abs(a_[k]);
    }
    size_ += change_;
  }

  double operator()(double s) const {
    double value = 0;
    for (std::size_t k = count_; k-- > 0;) value = value * s + a_[k];
    return value;
  }

  /// Whether it is so near 0 throughout that it may be nothing but rounding error.
  bool is_faint() const { return std::abs(a_[0]) + change_ < 1e-9 * size_; }

  /// The first s up to `end` at which it has crossed `base`.
  std::optional<double> first_crossing(double base, double end) const {
    const double level = base + crossing_tolerance * size_;
    if (a_[0] > level) return 0;
    if (a_[0] + change_ <= level) return {};
    return search(level, 0, a_[0], end, (*this)(end));
  }

 private:
  std::optional<double> search(double level, double from, double first, double to, double last) const {
    const double bend = curvature_ * (to - from) * (to - from);
    if (!(std::max(first, last) + bend / 8 > level)) return {};
    if (last > level && last - first > 4 * bend) return solve(level, from, first, to, last);
    if (to - from < 1e-15) return last > level ? std::optional(to) : std::nullopt;
    const double middle = (from + to) / 2;
    const double value = (*this)(middle);
    const auto early = search(level, from, first, middle, value);
    return early ? early : search(level, middle, value, to, last);
  }

  /// The secant method, where it is nearly straight.
  double solve(double level, double from, double first, double to, double last) const {
    const double low = from;
    const double high = to;
    for (int i = 0; i < 30 && std::abs(last - level) > 0.1 * crossing_tolerance * size_ && last != first; ++i) {
      const double next = std::clamp(to - (last - level) * (to - from) / (last - first), low, high);
      from = std::exchange(to, next);
      first = std::exchange(last, (*this)(next));
    }
    return to;
  }

  std::array<double, Flow::terms + 1> a_{};
  std::size_t count_;
  double size_;
  double change_ = 0;
  double curvature_ = 0;
};

class ClosedForm final : public Integrator {
 public:
  ClosedForm(const System& system, double stop, double pace)
      : system_(system),
        stop_(stop),
        span_(pace),
        size_(system.layout().width()),
        next_(size_),
        speed_(size_),
        sizes_(size_),
        series_(Flow::terms + 1, size_) {
    // Over a long span, each state of a large circuit reaches all others, and a level costs the cube of their number.
    const int doublings = size_ <= 100 ? 12 : 0;
    for (int doubling = 0; doubling < doublings && 2 * span_ <= stop; ++doubling) span_ *= 2;
  }

  bool complete(const Mode& /*mode*/, std::span<double> /*point*/) override { return true; }

  Outcome follow(Arc& arc, std::span<double> point, bool watch, const Budget& budget) override {
    arc.record = starts_.size();
    starts_.insert(starts_.end(), point.begin(), point.end());
    Solution& solution = solution_of(*arc.mode);
    const Flow& flow = solution.flow;
    const double length = arc.end - arc.start;
    double done = 0;
    slack_ = 10 * crossing_tolerance;
    faint_steps_ = 0;
    bases_.clear();
    rooms_.resize(arc.mode->exits.size());
    for (std::size_t r = 0; r < arc.mode->exits.size(); ++r)
      bases_.push_back(std::max(0.0, dot(arc.mode->guards.row(r), point)));
    for (std::size_t level = 0; done < length;) {
      if (++steps_ % 1024 == 0 && (budget.is_spent() || !is_finite(point))) {
        arc.end = arc.start + done;
        return {{}, budget.reason()};
      }
      const double left = length - done;
      while (level < flow.last_level() && flow.duration(level + 1) >= left) ++level;
      if (watch) level = longest_clear_level(solution, *arc.mode, level, point);
      if (level <= flow.last_level()) {
        const double step = std::min(left, flow.duration(level));
        if (watch && step == flow.duration(level)) {
          std::ranges::copy(next_, point.begin());
        } else {
          solution.transitions.advance(step, arc.start + done + step, point);
        }
        done = step == left ? length : done + step;
      } else {
        const double step = std::min(left, flow.duration(flow.last_level()));
        const auto [share, guard] = step_by_series(flow, *arc.mode, step, point);
        done = share * step == left ? length : done + share * step;
        if (guard) {
          if (done < length) arc.end = std::min(arc.end, arc.start + done);
          return {guard};
        }
      }
      level -= std::min<std::size_t>(level, level > flow.last_level() ? 2 : 1);
    }
    return {};
  }

  void evaluate(const Arc& arc, double time, std::span<double> point) override {
    if (arc.record != last_record_ || time < last_time_) {
      last_point_.assign(&starts_[arc.record], &starts_[arc.record] + size_);
      last_record_ = arc.record;
      last_time_ = arc.start;
    }
    solution_of(*arc.mode).transitions.advance(time - last_time_, time, last_point_);
    last_time_ = time;
    std::ranges::copy(last_point_, point.begin());
  }

  void subdivide(const Arc& arc, Row tolerances, std::size_t most, Vector& times) override {
    Solution& solution = solution_of(*arc.mode);
    const Flow& flow = solution.flow;
    if (!solution.outputs) solution.outputs.emplace(flow, arc.mode->outputs);
    Vector point(&starts_[arc.record], &starts_[arc.record] + size_);
    const auto is_straight = [&](std::size_t level, double parts = 1) {
      for (std::size_t i = 0; i < tolerances.size(); ++i) {
        const double room = tolerances[i] + 1e-12 * absolute_dot(arc.mode->outputs.row(i), point);
        if (room < infinity && !solution.outputs->is_within(i, level, point, speed_, parts * parts * room))
          return false;
      }
      return true;
    };
    const double length = arc.end - arc.start;
    double done = 0;
    for (std::size_t level = 0; times.size() < most; level -= std::min<std::size_t>(level, 1)) {
      measure_speed(flow, point);
      while (level < flow.last_level() && (flow.duration(level + 1) >= length - done || !is_straight(level))) ++level;
      // Even the last level can bend. Its parts are straighter by the square of their number, if the run can afford
      // them.
      const double affordable =
          static_cast<double>(most - times.size()) * flow.duration(level) / (stop_ - arc.start - done);
      int parts = 1;
      while (level == flow.last_level() && 2 * parts <= std::min(affordable, 16.0) && !is_straight(level, parts))
        parts *= 2;
      for (int k = 1; k < parts && done + flow.duration(level) * k / parts < length; ++k)
        times.push_back(arc.start + done + flow.duration(level) * k / parts);
      done += flow.duration(level);
      if (done >= length) return;
      flow.step(level, point, next_);
      point = next_;
      times.push_back(arc.start + done);
    }
  }

 private:
  struct Solution {
    Flow flow;
    TransitionCache transitions;
    ChordDeviation guards;
    std::optional<ChordDeviation> outputs;

    Solution(const Mode& mode, const Layout& layout, double span)
        : flow(mode, layout, span), transitions(flow), guards(flow, mode.guards) {}
  };

  /// A guard's value, and how high it may be at the end of a step and within it.
  struct Room {
    double value = 0;
    double at_end = 0;
    double between = 0;
  };

  Solution& solution_of(const Mode& mode) {
    constexpr std::size_t most_entries = 30'000'000;
    if (const auto found = solutions_.find(&mode); found != solutions_.end()) return found->second;
    if (entries_ > most_entries) {
      solutions_.clear();
      entries_ = 0;
    }
    Solution& made = solutions_.try_emplace(&mode, mode, system_.layout(), span_).first->second;
    entries_ += (made.flow.last_level() + 1) * size_ * (2 * size_ + mode.exits.size());
    return made;
  }

  void measure_speed(const Flow& flow, Row point) {
    for (std::size_t i = 0; i < size_; ++i) {
      speed_[i] = 0;
      sizes_[i] = std::abs(point[i]);
    }
    for (const Flow::Entry& entry : flow.entries()) {
      speed_[entry.row] += entry.value * point[entry.column];
      sizes_[entry.row] += std::abs(entry.value * point[entry.column]);
    }
    const double rate = 1 / flow.duration(flow.last_level());
    for (double& speed : speed_) speed = std::abs(speed) * rate;
  }

  /// The first level from `level` down on which no guard can be crossed, with its end in next_, or one past the last.
  std::size_t longest_clear_level(Solution& solution, const Mode& mode, std::size_t level, Row point) {
    measure_speed(solution.flow, point);
    // A step may end a little past the level of a crossing, or the guard would only ever creep up to it.
    for (std::size_t r = 0; r < mode.exits.size(); ++r) {
      const double value = dot(mode.guards.row(r), point);
      const double size = absolute_dot(mode.guards.row(r), sizes_);
      if (value > bases_[r] + 1.2 * crossing_tolerance * size) return solution.flow.last_level() + 1;
      rooms_[r] = {value, bases_[r] + 2.5 * crossing_tolerance * size, bases_[r] + slack_ * size};
    }
    std::size_t blocker = 0;  // the guard that failed last is likely to fail again
    for (const std::size_t count = mode.exits.size(); level <= solution.flow.last_level(); ++level) {
      solution.flow.step(level, point, next_);
      std::size_t cleared = 0;
      for (; cleared < count; ++cleared, blocker = blocker + 1 == count ? 0 : blocker + 1) {
        const Room& room = rooms_[blocker];
        const double end = dot(mode.guards.row(blocker), next_);
        if (end > room.at_end ||
            !solution.guards.is_within(blocker, level, point, speed_, room.between - std::max(end, room.value)))
          break;
      }
      if (cleared == count) break;
    }
    return level;
  }

  /// Goes to the first crossing within the step, or to its end. Returns the share of the step, and the guard.
  std::pair<double, std::optional<std::size_t>> step_by_series(const Flow& flow, const Mode& mode, double step,
                                                               std::span<double> point) {
    const std::size_t count = flow.expand(point, step, series_);
    double share = 1;
    std::optional<std::size_t> crossed;
    bool is_faint = false;
    for (std::size_t r = 0; r < mode.exits.size(); ++r) {
      const Polynomial guard(mode.guards.row(r), series_, count, absolute_dot(mode.guards.row(r), sizes_));
      is_faint = is_faint || guard.is_faint();
      if (const auto at = guard.first_crossing(bases_[r], share); at && (*at < share || !crossed)) {
        share = *at;
        crossed = r;
      }
    }
    // A guard that rests on 0 must not hold a stiff mode to its shortest level for ever.
    if (is_faint && ++faint_steps_ % 256 == 0) slack_ = std::min(2 * slack_, 1e-9);
    for (std::size_t i = 0; i < size_; ++i) {
      double value = 0;
      for (std::size_t k = count; k-- > 0;) value = value * share + series_(k, i);
      point[i] = value;
    }
    return {share, crossed};
  }

  const System& system_;
  double stop_;
  double span_;
  std::size_t size_;
  std::unordered_map<const Mode*, Solution> solutions_;
  std::size_t entries_ = 0;
  Vector starts_;

  Vector bases_;      ///< where each guard began the arc, if rounding left it above 0
  double slack_ = 0;  ///< a long step may hide a crossing by this share of the size of a guard's terms
  std::size_t faint_steps_ = 0;
  std::size_t steps_ = 0;
  Vector next_;
  Vector speed_;
  Vector sizes_;  ///< of each entry of the point, and of what is added to it in the shortest step
  std::vector<Room> rooms_;
  Matrix series_;
  std::size_t last_record_ = ~std::size_t{0};
  double last_time_ = 0;
  Vector last_point_;
};

}  // namespace

std::unique_ptr<Integrator> make_closed_form(const System& system, double stop, double pace) {
  return std::make_unique<ClosedForm>(system, stop, pace);
}

}  // namespace setspice::analysis
