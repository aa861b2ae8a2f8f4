#include "analysis/orbit/orbit_search.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/orbit/monodromy.hpp"
#include "analysis/tran/readings.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using Seen = OrbitSearch::Seen;

constexpr double most_cycles = 2000;
constexpr std::size_t longest_multiple = 16;
/// States that differ by less than this share of their swing are the same.
constexpr double closeness = 1e-3;

/// The greatest difference between two points, as a share of each state's range.
double distance(Row a, Row b, const std::vector<Interval>& ranges) {
  double greatest = 0;
  for (std::size_t i = 0; i < ranges.size(); ++i)
    greatest = std::max(greatest, std::abs(a[i] - b[i]) / (ranges[i].width() + 1e-6 * ranges[i].magnitude() + 1e-12));
  return greatest;
}

/// The last three quarters of a trajectory whose outputs are its states.
struct Stretch {
  Waveforms states;
  std::vector<Interval> ranges;

  explicit Stretch(Trajectory& trajectory) {
    std::vector<OutputFunction> all;
    for (std::size_t i = 0; i < trajectory.system().outputs(); ++i) all.push_back(OutputFunction::of_output(i));
    states = draw(trajectory, all, trajectory.end() / 4);
    for (const Vector& values : states.values) {
      const auto [low, high] = std::ranges::minmax(values);
      ranges.push_back({low, high});
    }
  }

  bool moves(std::size_t i) const { return ranges[i].width() > 1e-6 * ranges[i].magnitude() + 1e-11; }

  /// The times at which a state rises through the middle of its range.
  Vector rises(std::size_t i) const {
    const Vector& values = states.values[i];
    const double level = ranges[i].centre();
    Vector times;
    for (std::size_t k = 1; k < values.size() && moves(i); ++k) {
      if (values[k - 1] < level && values[k] >= level)
        times.push_back(
            std::lerp(states.time[k - 1], states.time[k], (level - values[k - 1]) / (values[k] - values[k - 1])));
    }
    return times;
  }
};

OrbitSearch longer_period(Trajectory& trajectory, double period) {
  const Stretch stretch(trajectory);
  const Vector last = scaled(1, trajectory.outputs(trajectory.end()));
  for (std::size_t multiple = 2; multiple <= longest_multiple; ++multiple) {
    const double length = static_cast<double>(multiple) * period;
    if (distance(last, trajectory.outputs(std::max(0.0, trajectory.end() - length)), stretch.ranges) < closeness)
      return {
          {}, Seen::longer_period, fmt::format("it repeats only after {} periods; try .pss {:g}", multiple, length)};
  }
  return {
      {},
      Seen::none,
      fmt::format("it does not repeat within {:g} periods; it may drift, be chaotic, or oscillate at a frequency of "
                  "its own, which .tran would show",
                  most_cycles)};
}

class OscillationSearch {
 public:
  OscillationSearch(const Model& model, Trajectory::Setup start, const Budget& budget)
      : system_(with_states_as_outputs(model)), start_(std::move(start)), budget_(budget) {}

  OrbitSearch run() {
    constexpr double longest_run = 1e7;
    for (double length = first_length(); length < longest_run && cycles_ < most_cycles;) {
      start_.stop = length;
      start_.pace = length / 200;
      Trajectory trajectory(system_, start_, budget_);
      if (!trajectory.failure().empty()) return {{}, Seen::none, trajectory.failure()};
      const Stretch stretch(trajectory);
      start_ = continuation_of(trajectory, start_);
      const auto [section, rises] = slowest_state(stretch);
      if (rises.empty()) {
        if (has_settled(trajectory, stretch)) return at_equilibrium();
        length *= 4;
        continue;
      }
      if (std::optional<Orbit> orbit = shoot_from(trajectory, stretch, section, rises)) return {recentred(*orbit)};
      cycles_ += static_cast<double>(rises.size());
      hasten_growth(stretch, section);
      length = std::min(2 * length,
                        most_cycles_at_once * (rises.back() - rises.front()) / static_cast<double>(rises.size() - 1));
    }
    if (is_fading_) return {{}, Seen::equilibrium, "it rings, and that dies away towards a DC solution"};
    return {{}, Seen::none, "it does not come to repeat; it may drift or be chaotic, which .tran would show"};
  }

 private:
  static constexpr double most_cycles_at_once = 256;

  static std::vector<std::complex<double>> rates_at_end(Trajectory& trajectory) {
    return eigenvalues(jacobian_at(trajectory, trajectory.arcs().back(), trajectory.end()));
  }

  /// Of the fastest motion at the start, so that no run holds far more cycles than were meant.
  double first_length() {
    constexpr double instant = 1e-15;
    Trajectory trajectory(system_, {start_.states, start_.segments, instant, instant, {}, start_.guess}, budget_);
    double fastest = 1e6;
    for (const std::complex<double> rate : rates_at_end(trajectory)) fastest = std::max(fastest, std::abs(rate));
    return 1 / fastest;
  }

  /// The one that rises least often, but often enough to show a period. Faster ones ring or are rectified.
  static std::pair<std::size_t, Vector> slowest_state(const Stretch& stretch) {
    constexpr std::size_t least_rises = 3;
    std::pair<std::size_t, Vector> best;
    for (std::size_t i = 0; i < stretch.ranges.size(); ++i) {
      Vector rises = stretch.rises(i);
      if (rises.size() >= least_rises && (best.second.empty() || rises.size() < best.second.size()))
        best = {i, std::move(rises)};
    }
    return best;
  }

  /// An unstable equilibrium, such as an oscillator's operating point, is left by a small push.
  bool has_settled(Trajectory& trajectory, const Stretch& stretch) {
    constexpr double push = 1e-3;
    for (std::size_t i = 0; i < stretch.ranges.size(); ++i) {
      if (stretch.moves(i)) return false;
    }
    double growth = -infinity;
    for (const std::complex<double> rate : rates_at_end(trajectory)) growth = std::max(growth, rate.real());
    if (std::abs(growth) * trajectory.end() < 1) return growth == 0 && trajectory.end() > 1e3;
    if (growth < 0) return true;
    for (std::size_t i = 0; i < stretch.ranges.size(); ++i)
      start_.states[i] += push * (std::abs(start_.states[i]) + push) / static_cast<double>(i + 1);
    return false;
  }

  OrbitSearch at_equilibrium() const {
    return {{},
            Seen::equilibrium,
            fmt::format(
                "it settles at a DC solution, with {} = {:.4g}; if it should oscillate, start it elsewhere with .ic",
                system_.model().states[0].name, start_.states[0])};
  }

  static Trajectory::Setup setup_at(Trajectory& trajectory, double time, Trajectory::Setup setup) {
    std::ranges::copy(trajectory.outputs(time), setup.states.begin());
    setup.segments = trajectory.arc_at(time).mode->segments;
    return setup;
  }

  /// The period ends at the first earlier rise that is about as near to the last as any.
  std::optional<Orbit> shoot_from(Trajectory& trajectory, const Stretch& stretch, std::size_t section,
                                  Row rises) const {
    const Trajectory::Setup last = setup_at(trajectory, rises.back(), start_);
    Vector distances;
    for (std::size_t lag = 1; lag < std::min(rises.size(), longest_multiple + 1); ++lag)
      distances.push_back(distance(last.states, trajectory.outputs(rises[rises.size() - 1 - lag]), stretch.ranges));
    const double near = 2 * std::ranges::min(distances) + 20 * closeness;
    const auto lag = static_cast<std::size_t>(
        1 + std::ranges::distance(distances.begin(),
                                  std::ranges::find_if(distances, [near](double own) { return own <= near; })));
    return shoot(system_, last, {rises.back() - rises[rises.size() - 1 - lag], {}, section}, budget_);
  }

  /// A resonator of high Q takes many thousand cycles to grow, so its swing is doubled by hand.
  void hasten_growth(const Stretch& stretch, std::size_t section) {
    const Row values = stretch.states.values[section];
    const auto swing = [](Row part) { return std::ranges::max(part) - std::ranges::min(part); };
    const double growth = swing(values.last(values.size() / 2)) / swing(values.first(values.size() / 2));
    is_fading_ = growth < 1;
    if (is_fading_ || growth > 1.5 || cycles_ < most_cycles_at_once / 8) return;
    for (std::size_t i = 0; i < stretch.ranges.size(); ++i)
      start_.states[i] = std::lerp(stretch.ranges[i].centre(), start_.states[i], 2.0);
  }

  /// The best start is far from any switching, on a state that is neither slow nor at a steep edge there.
  Orbit recentred(const Orbit& orbit) const {
    Trajectory::Setup twice = orbit.start;
    twice.stop *= 2;
    Trajectory trajectory(system_, twice, budget_);
    const Stretch stretch(trajectory);
    const double period = orbit.periodicity.period;
    std::tuple<double, std::size_t, double> best{-1, 0, 0};
    for (std::size_t i = 0; i < stretch.ranges.size(); ++i) {
      const Vector rises = stretch.rises(i);
      for (const double time : rises) {
        const Arc& arc = trajectory.arc_at(time);
        const double room = std::min({(time - arc.start) / period, (arc.end - time) / period, 0.1});
        const double speed =
            dot(arc.mode->rates.row(i), trajectory.point(arc, time)) * period / stretch.ranges[i].width();
        const double share_of_level = std::min(0.5, stretch.ranges[i].width() / stretch.ranges[i].magnitude());
        const double score = room * share_of_level * std::min(speed / 2, 4 / speed) / (rises.size() > 2 ? 10 : 1);
        if (score > std::get<0>(best) * 1.01) best = {score, i, time};
      }
    }
    const auto [score, section, time] = best;
    if (score < 0) return orbit;
    return shoot(system_, setup_at(trajectory, time, start_), {period, {}, section}, budget_).value_or(orbit);
  }

  System system_;
  Trajectory::Setup start_;
  const Budget& budget_;
  double cycles_ = 0;
  bool is_fading_ = false;
};

}  // namespace

System with_states_as_outputs(const Model& model) {
  std::vector<Form> outputs;
  for (std::size_t i = 0; i < model.count(State::Kind::dynamic); ++i)
    outputs.push_back(Form::of(model.states[i].variable));
  return {model, outputs};
}

OrbitSearch find_driven_orbit(const Model& model, Trajectory::Setup start, const Periodicity& periodicity,
                              const Budget& budget) {
  const System system = with_states_as_outputs(model);
  if (std::optional<Orbit> orbit = shoot(system, start, periodicity, budget)) return {std::move(orbit)};
  for (double periods = 4;; periods *= 2) {
    start.stop = periods * periodicity.period;
    start.pace = periodicity.period;
    Trajectory trajectory(system, start, budget);
    if (!trajectory.failure().empty()) return {{}, Seen::none, trajectory.failure()};
    start = continuation_of(trajectory, start);
    if (std::optional<Orbit> orbit = shoot(system, start, periodicity, budget)) return {std::move(orbit)};
    if (2 * periods > most_cycles) return longer_period(trajectory, periodicity.period);
  }
}

OrbitSearch find_oscillation(const Model& model, Trajectory::Setup start, const Budget& budget) {
  return OscillationSearch(model, std::move(start), budget).run();
}

}  // namespace setspice::analysis
