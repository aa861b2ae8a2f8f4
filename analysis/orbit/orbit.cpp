#include "analysis/orbit/orbit.hpp"

#include <algorithm>
#include <numeric>

#include "analysis/orbit/monodromy.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The error of one period's simulation, as a share of a state's size: in closed form, and with smooth laws.
constexpr double closed_form_noise = 1e-11;
constexpr double solver_noise = 1e-7;
/// A multiplier this near to the unit circle decides nothing.
constexpr double marginal_distance = 1e-9;
/// An oscillator's period changes by no more than this share in one step, and its swing may shrink to the second.
constexpr double greatest_period_change = 0.3;
constexpr double least_swing = 1e-3;

bool remembers_alike(const System& system, const Segments& a, const Segments& b) {
  for (std::size_t s = 0; s < a.size(); ++s) {
    if (a[s] != b[s] && system.structure().remembered[s]) return false;
  }
  return true;
}

/// One period from some start, which need not close.
struct Attempt {
  Orbit orbit;
  Trajectory::Setup end;
  Vector miss;                   ///< the end less the start
  bool closes_switches = false;  ///< those with memory end as they began
};

class Shooting {
 public:
  Shooting(const System& system, const Budget& budget)
      : system_(system), budget_(budget), n_(system.model().count(State::Kind::dynamic)) {}

  /// Across the switchings of a piecewise-linear map, whole steps often arrive where damped ones creep.
  std::optional<Orbit> run(const Orbit& guess) {
    constexpr int whole_steps = 10;
    constexpr int damped_steps = 25;
    const std::optional<Attempt> first = follow(guess);
    if (!first) return {};
    if (const auto section = guess.periodicity.section) first_swing_ = first->orbit.ranges[*section].width();
    std::optional<Orbit> found = iterate(*first, whole_steps, false);
    return found ? found : iterate(*first, damped_steps, true);
  }

 private:
  std::optional<Attempt> follow(Orbit orbit) const try {
    constexpr int looks = 32;
    orbit.start.period = orbit.start.stop = orbit.periodicity.period;
    orbit.start.pace = orbit.start.stop / looks;
    if (!is_finite(orbit.start.states) || budget_.is_spent()) return {};
    Trajectory trajectory(system_, orbit.start, budget_);
    if (!trajectory.failure().empty()) return {};
    orbit.ranges.assign(n_, Interval::none());
    const auto look = [&](const Arc& arc, double time) {
      const Row point = trajectory.point(arc, time);
      for (std::size_t i = 0; i < n_; ++i) orbit.ranges[i].include(point[i]);
    };
    for (int k = 0; k <= looks; ++k) look(trajectory.arc_at(k * orbit.start.pace), k * orbit.start.pace);
    for (const Arc& arc : trajectory.arcs()) look(arc, arc.start);
    const Arc& last = trajectory.arcs().back();
    orbit.rates = last.mode->rates * trajectory.point(last, last.end);
    orbit.rates.resize(n_);
    orbit.monodromy = monodromy_of(trajectory);
    Attempt attempt{orbit, continuation_of(trajectory, orbit.start)};
    for (std::size_t i = 0; i < n_; ++i) attempt.miss.push_back(attempt.end.states[i] - orbit.start.states[i]);
    attempt.orbit.start.segments = trajectory.arcs().front().mode->segments;
    attempt.closes_switches = remembers_alike(system_, orbit.start.segments, attempt.end.segments);
    return attempt;
  } catch (const Refusal&) {
    return {};
  }

  static Vector sizes_of(const Orbit& orbit) {
    Vector sizes;
    for (const Interval& range : orbit.ranges) sizes.push_back(range.magnitude());
    const double least = 1e-7 * max_norm(sizes) + 1e-12;
    for (double& size : sizes) size += least;
    return sizes;
  }

  /// A state that drifts misses by all its swing, however small that is beside its size.
  bool is_closed(const Attempt& attempt) const {
    const double noise = system_.model().laws.empty() ? closed_form_noise : solver_noise;
    const Vector sizes = sizes_of(attempt.orbit);
    for (std::size_t i = 0; i < n_; ++i) {
      const double swing = attempt.orbit.ranges[i].width();
      if (std::abs(attempt.miss[i]) > std::min(noise * sizes[i], 0.01 * swing + noise * 1e-3 * sizes[i])) return false;
    }
    return attempt.closes_switches;
  }

  /// A charge or a flux that is conserved has a multiplier of 1, and keeps its value.
  Vector correction(const Orbit& orbit, Row miss) const {
    constexpr double leak = 1e-13;
    const Matrix K = orbit.shooting_matrix();
    const auto neutral = [](std::complex<double> multiplier) { return std::abs(multiplier - 1.0) < leak; };
    const bool is_singular = std::ranges::any_of(orbit.multipliers(), neutral);
    const std::optional<Vector> step = solve(is_singular ? K + -marginal_distance * Matrix::identity(n_) : K, miss);
    return step ? scaled(-1, *step) : scaled(1, miss);
  }

  static double length_of(Row step, const Orbit& orbit) {
    Vector sizes = sizes_of(orbit);
    if (orbit.periodicity.section) sizes[*orbit.periodicity.section] = orbit.periodicity.period;
    for (std::size_t i = 0; i < sizes.size(); ++i) sizes[i] = step[i] / sizes[i];
    return two_norm(sizes);
  }

  Orbit moved(const Attempt& from, Row step, double share) const {
    Orbit orbit = from.orbit;
    const std::optional<std::size_t> section = orbit.periodicity.section;
    double& period = orbit.periodicity.period;
    if (section) share = std::min(share, greatest_period_change * period / std::abs(step[*section]));
    for (std::size_t i = 0; i < n_; ++i) (i == section ? period : orbit.start.states[i]) += share * step[i];
    orbit.start.segments = from.end.segments;
    return orbit;
  }

  /// A damped step must shorten the correction that the old matrix gives (Deuflhard, 1974).
  std::optional<Attempt> next(const Attempt& from, bool is_damped) const {
    const Vector step = correction(from.orbit, from.miss);
    for (const double share : {1.0, 0.3, 0.1, 0.02}) {
      std::optional<Attempt> trial = follow(moved(from, step, share));
      if (trial && (!is_damped || is_closed(*trial) ||
                    length_of(correction(from.orbit, trial->miss), from.orbit) < length_of(step, from.orbit)))
        return trial;
    }
    return {};
  }

  /// The first attempt is never taken as it is, since a slow circuit misses by little wherever it starts.
  std::optional<Orbit> iterate(Attempt attempt, int most_steps, bool is_damped) const {
    for (int k = 0; k < most_steps; ++k) {
      std::optional<Attempt> own = next(attempt, is_damped);
      if (!own) return {};
      attempt = *std::move(own);
      const std::optional<std::size_t> section = attempt.orbit.periodicity.section;
      if (section && !(attempt.orbit.ranges[*section].width() > least_swing * first_swing_)) return {};
      if (is_closed(attempt)) return std::move(attempt.orbit);
    }
    return {};
  }

  const System& system_;
  const Budget& budget_;
  std::size_t n_;
  double first_swing_ = 0;
};

}  // namespace

Matrix Orbit::shooting_matrix() const {
  Matrix K = monodromy + -1 * Matrix::identity(rates.size());
  for (std::size_t i = 0; periodicity.section && i < rates.size(); ++i) K(i, *periodicity.section) = rates[i];
  return K;
}

/// An end that is off the section goes on, or back, along the rates.
Matrix Orbit::return_matrix() const {
  if (!periodicity.section) return monodromy;
  const std::size_t k = *periodicity.section;
  Matrix result = monodromy;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    add_scaled(result.row(i), i == k ? -1 : -rates[i] / rates[k], monodromy.row(k));
    result(i, k) = 0;
  }
  return result;
}

std::vector<std::complex<double>> Orbit::multipliers() const {
  if (rates.empty()) return {};
  std::vector<std::complex<double>> values = eigenvalues(return_matrix());
  std::ranges::sort(values, std::greater<>(), [](std::complex<double> v) { return std::pair(std::abs(v), v.imag()); });
  if (periodicity.section && !values.empty()) values.pop_back();
  return values;
}

Stability Orbit::stability() const {
  const std::vector<std::complex<double>> values = multipliers();
  const double excess = values.empty() ? -1 : std::abs(values[0]) - 1;
  return std::abs(excess) < marginal_distance ? Stability::marginal
         : excess < 0                         ? Stability::stable
                                              : Stability::unstable;
}

/// Gram and Schmidt's process takes the eigenvectors by descending multiplier, and then the states themselves.
Matrix Orbit::axes(Row sizes) const {
  constexpr double least_multiplier = 1e-6;
  constexpr double least_rest = 1e-3;
  const std::size_t n = sizes.size();
  Matrix map = return_matrix();
  for (std::size_t i = 0; i < n * n; ++i) map(i / n, i % n) *= sizes[i % n] / sizes[i / n];
  const Eigensystem modes = eigensystem(map);
  std::vector<std::size_t> order(modes.values.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](std::size_t k) { return std::abs(modes.values[k]) < least_multiplier; });
  std::ranges::stable_sort(order, std::greater<>(), [&](std::size_t k) { return std::abs(modes.values[k]); });
  Matrix found(0, n);
  const auto add = [&](Row candidate, double least) {
    Vector rest = scaled(1 / two_norm(candidate), candidate);
    if (periodicity.section) rest[*periodicity.section] = 0;
    for (std::size_t k = 0; k < found.rows(); ++k) add_scaled(rest, -dot(found.row(k), rest), found.row(k));
    if (two_norm(rest) > least) found.append(scaled(1 / two_norm(rest), rest));
  };
  for (const std::size_t k : order) add(modes.vectors.row(k), least_rest);
  for (const double least : {0.7, least_rest}) {
    for (std::size_t i = 0; i < n; ++i) add(Matrix::identity(n).row(i), least);
  }
  for (std::size_t k = 0; k < found.rows(); ++k)
    std::ranges::transform(found.row(k), sizes, found.row(k).begin(), std::multiplies<>());
  return found.transposed();
}

std::optional<Orbit> shoot(const System& system, Trajectory::Setup start, Periodicity periodicity,
                           const Budget& budget) {
  return Shooting(system, budget).run({std::move(start), std::move(periodicity)});
}

std::optional<Orbit> continue_orbit(const Model& uncertain, Trajectory::Setup nominal, const Periodicity& periodicity,
                                    Row states, const Budget& budget) {
  constexpr double shortest_stride = 1.0 / 16;
  const std::size_t n = uncertain.count(State::Kind::dynamic);
  Orbit orbit{std::move(nominal), periodicity};
  for (double done = 0, stride = 1; stride >= shortest_stride;) {
    Trajectory::Setup start = orbit.start;
    Periodicity own = orbit.periodicity;
    if (!own.section) own.period = periodicity.period + periodicity.period_change.offset().value();
    for (std::size_t i = n; i < states.size(); ++i) {
      start.states[i] = std::lerp(uncertain.states[i].nominal, states[i], done + stride);
      own.period += periodicity.period_change.factor(uncertain.states[i].variable).value() * start.states[i];
    }
    const Model model = with_tolerances(uncertain, start.states);
    const System system(model, {});
    std::optional<Orbit> found = shoot(system, std::move(start), std::move(own), budget);
    if (!found) {
      stride /= 2;
      continue;
    }
    if (!remembers_alike(system, orbit.start.segments, found->start.segments)) break;
    if ((done += stride) == 1) return found;
    orbit = *std::move(found);
  }
  return {};
}

}  // namespace setspice::analysis
