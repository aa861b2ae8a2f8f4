#include "analysis/attract/cycles.hpp"

#include <algorithm>

#include "analysis/orbit/monodromy.hpp"
#include "analysis/orbit/orbit_search.hpp"
#include "analysis/reach/sampled/start_set.hpp"
#include "analysis/runtime/parallel.hpp"
#include "pwa/linear/refusal.hpp"
#include "pwa/sets/box.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t tried_starts = 12;
/// As shares of the states' sizes: the smallest set, the largest, and where two points count as one.
constexpr double smallest_set = 1e-3;
constexpr double largest_set = 2;
constexpr double closeness = 2e-3;
constexpr double growth = 2;
constexpr double most_periods = 3000;
constexpr std::size_t most_halvings = 4;
/// The share of a state's size that a step may err by. The second is tried where no set is found with the first.
constexpr std::array step_tolerances{1e-5, 1e-7};

/// With its sources as they are from a time on.
Model shifted(Model model, double time) {
  for (Drive& drive : model.drives) {
    for (Corner& corner : drive.waveform.corners) corner.time -= time;
    for (Tone& tone : drive.waveform.tones)
      std::tie(tone.start, tone.stop) = std::pair(tone.start - time, tone.stop - time);
  }
  return model;
}

/// By how much the ends of their ranges differ, as a share of the states' sizes.
double range_distance(const Orbit& a, const Orbit& b, Row sizes) {
  double distance = 0;
  for (std::size_t i = 0; i < sizes.size(); ++i)
    distance = std::max({distance, std::abs(a.ranges[i].low - b.ranges[i].low) / sizes[i],
                         std::abs(a.ranges[i].high - b.ranges[i].high) / sizes[i]});
  return distance;
}

/// Finds the admissible sets of one orbit, for boxes of tolerances.
class SetFinder {
 public:
  SetFinder(const PartitionedProblem& partitioned, const Model& steady, const PolynomialClassifier& classifier,
            const Vector& sizes, const std::vector<Cycle>& all, Cycle& cycle)
      : partitioned_(partitioned),
        steady_(steady),
        classifier_(classifier),
        sizes_(sizes),
        all_(all),
        cycle_(cycle),
        n_(sizes.size()) {}

  InvariantFamily run() {
    Box whole;
    for (const State& state : std::span(steady_.states).subspan(n_)) whole.push_back({state.low, state.high});
    cycle_.ranges.assign(n_, Interval::none());
    add(whole, whole, 0);
    InvariantFamily family = family_of(std::move(boxes_));
    if (family.is_empty()) cycle_.ranges.clear();
    if (is_partial_)
      cycle_.note = family.is_empty() ? "No set around it was found that returns into itself within the limits, so no "
                                        "start is proved to be attracted."
                                      : "For some tolerances no set around it returns into itself, so no start with "
                                        "those is proved to be attracted.";
    return family;
  }

 private:
  /// The starts centre + axes w + drift t, for w and t in cubes.
  struct Frame {
    Orbit orbit;
    Box tolerances;
    Matrix axes;
    Matrix drift;  ///< of all states
  };

  InvariantFamily family_of(std::vector<InvariantFamily::ToleranceBox> boxes) const {
    const Orbit& orbit = cycle_.nominal;
    return {partitioned_.setting(), std::move(boxes), orbit.periodicity,
            orbit.start.states[orbit.periodicity.section.value_or(0)]};
  }

  std::optional<Frame> frame_of(const Box& box) const {
    const auto orbit_at = [&](Row states) {
      return continue_orbit(steady_, cycle_.nominal.start, cycle_.nominal.periodicity, states, partitioned_.budget());
    };
    Vector states = cycle_.nominal.start.states;
    for (std::size_t j = 0; j < box.size(); ++j) states[n_ + j] = box[j].centre();
    const std::optional<Orbit> centre = orbit_at(states);
    if (!centre || centre->stability() != Stability::stable) return {};
    Frame frame{*centre, box, centre->axes(sizes_), Matrix(states.size(), box.size())};
    for (std::size_t j = 0; j < box.size(); ++j) {
      for (const double sign : {-1.0, 1.0}) {
        Vector moved = states;
        moved[n_ + j] += sign * box[j].radius();
        const std::optional<Orbit> other = orbit_at(moved);
        if (!other) return {};
        for (std::size_t i = 0; i < states.size(); ++i) frame.drift(i, j) += sign / 2 * other->start.states[i];
      }
    }
    return frame;
  }

  /// Off an oscillator's section, the rows are constant along the orbit.
  InvariantPolytope polytope_of(const Frame& frame, double radius) const {
    const Orbit& orbit = frame.orbit;
    Matrix basis = frame.axes.transposed();
    if (orbit.periodicity.section) basis.append(orbit.rates);
    Matrix offsets = Matrix::identity(frame.drift.rows()).block(0, 0, n_, frame.drift.rows());
    for (std::size_t i = 0; i < n_; ++i) {
      for (std::size_t j = 0; j < frame.tolerances.size(); ++j)
        offsets(i, n_ + j) = frame.tolerances[j].radius() > 0 ? -frame.drift(i, j) / frame.tolerances[j].radius() : 0;
    }
    const Matrix coordinates = solve(basis.transposed(), offsets).value_or(Matrix(n_, offsets.columns()));
    Polyhedron rows(offsets.columns());
    for (std::size_t k = 0; k < frame.axes.columns(); ++k) {
      for (const double sign : {-1.0, 1.0}) {
        const Vector row = scaled(sign, coordinates.row(k));
        rows.add(row, max_norm(row) > 0 ? radius + dot(row, orbit.start.states) : -1);
      }
    }
    return {rows, rows, {orbit.start.segments}};
  }

  /// Whether the set of one radius leads into that of another.
  Classification leads(const Frame& frame, double from, double into, double step_tolerance) const {
    const Orbit& orbit = frame.orbit;
    Matrix axes = from * frame.axes;
    while (axes.rows() < frame.drift.rows()) axes.append(Vector(axes.columns()));
    const std::vector<std::complex<double>> multipliers = orbit.multipliers();
    const double slowest = multipliers.empty() ? 0 : std::abs(multipliers[0]);
    const double periods = std::min(3.5 + std::log(0.1 * into / from) / std::log(slowest), most_periods);
    const double period = orbit.periodicity.period;
    return classifier_.classify({axes.beside(frame.drift), orbit.start.states}, orbit.start.segments,
                                {family_of({{frame.tolerances, {polytope_of(frame, into)}}})},
                                {periods * period, period}, step_tolerance);
  }

  /// A set that returns into itself may still hold a second orbit, whose starts would then count for this one.
  bool holds_other_orbit(const Frame& frame, double radius) const {
    const InvariantPolytope set = polytope_of(frame, radius);
    return std::ranges::any_of(all_, [&](const Cycle& other) {
      if (&other == &cycle_) return false;
      const auto orbit = continue_orbit(steady_, other.nominal.start, other.nominal.periodicity,
                                        frame.orbit.start.states, partitioned_.budget());
      if (!orbit) return false;
      if (!orbit->periodicity.section) return set.rows.contains(orbit->start.states);
      return range_distance(*orbit, frame.orbit, sizes_) <= radius;
    });
  }

  std::optional<InvariantPolytope> largest_set_of(const Frame& frame, double step_tolerance) {
    const auto is_attracted = [](const Classification& own) { return own.kind == Classification::Kind::attracted; };
    for (double radius = smallest_set; radius < largest_set / growth; radius *= 2 * growth) {
      if (holds_other_orbit(frame, radius)) break;
      const Classification own = leads(frame, radius, radius, step_tolerance);
      if (!is_attracted(own)) continue;
      for (std::size_t i = 0; i < n_; ++i) cycle_.ranges[i].include(own.outputs[i]);
      for (const double factor : {growth * growth, growth}) {
        while (frame.axes.columns() > 0 && radius < largest_set &&
               is_attracted(leads(frame, factor * radius, radius, step_tolerance)))
          radius *= factor;
      }
      return polytope_of(frame, radius);
    }
    return {};
  }

  void add(const Box& box, const Box& whole, std::size_t depth) {
    const std::optional<Frame> frame = frame_of(box);
    std::optional<InvariantPolytope> set = frame ? largest_set_of(*frame, step_tolerances[0]) : std::nullopt;
    if (frame && !set && box.empty()) set = largest_set_of(*frame, step_tolerances[1]);
    if (!set && !box.empty() && depth < most_halvings && !partitioned_.budget().is_spent()) {
      for (const Box& half : halves_of(box, whole)) add(half, whole, depth + 1);
      return;
    }
    is_partial_ = is_partial_ || !set;
    boxes_.push_back({box, set ? std::vector{*std::move(set)} : std::vector<InvariantPolytope>{}});
  }

  const PartitionedProblem& partitioned_;
  const Model& steady_;
  const PolynomialClassifier& classifier_;
  const Vector& sizes_;
  const std::vector<Cycle>& all_;
  Cycle& cycle_;
  std::size_t n_;
  std::vector<InvariantFamily::ToleranceBox> boxes_;
  bool is_partial_ = false;
};

bool is_near(Row a, Row b, Row sizes) {
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    if (std::abs(a[i] - b[i]) > closeness * sizes[i]) return false;
  }
  return true;
}

/// An oscillator's may start anywhere on it, so their ranges are compared.
bool is_same(const Orbit& a, const Orbit& b, Row sizes) {
  constexpr double precision = 1e-5;  // of Newton's method
  if (!a.periodicity.section)
    return range_distance(a, b, sizes) < precision && is_near(a.start.states, b.start.states, sizes);
  return range_distance(a, b, sizes) < 20 * closeness &&
         std::abs(a.periodicity.period / b.periodicity.period - 1) < closeness;
}

/// Where one start is at the end of the run, at nominal values. Nothing if it breaks the limit or comes to rest.
std::optional<Trajectory::Setup> end_of(const System& system, const PartitionedProblem& partitioned,
                                        Trajectory::Setup start, const std::vector<Equilibrium>& equilibria) try {
  for (std::size_t i = partitioned.setting().states; i < start.states.size(); ++i)
    start.states[i] = system.model().states[i].nominal;
  Trajectory trajectory(system, start, partitioned.budget());
  const Condition& infeasible = partitioned.problem().infeasible;
  if (!trajectory.failure().empty() ||
      (!infeasible.is_nothing() &&
       closest_approach(trajectory, infeasible, {0, start.stop}, Condition::nothing()).meets))
    return {};
  start = continuation_of(trajectory, start);
  const auto is_reached = [&](const Equilibrium& own) {
    return is_near(own.states, start.states, partitioned.setting().sizes);
  };
  return std::ranges::any_of(equilibria, is_reached) ? std::nullopt : std::optional(start);
} catch (const Refusal&) {
  return {};
}

std::vector<Orbit> stable_orbits(const PartitionedProblem& partitioned, const Model& steady,
                                 const std::vector<Equilibrium>& equilibria, const std::optional<Periodicity>& sources,
                                 const std::vector<Form>& outputs) {
  const Model model = nominal_of(partitioned.setting().model());
  const System system(model, outputs);
  const Model nominal = nominal_of(steady);
  const double stop = sources ? std::max(std::ceil(partitioned.stop() / sources->period) * sources->period,
                                         steady_from(model, sources->period))
                              : partitioned.stop();
  std::vector<std::optional<Orbit>> found(tried_starts);
  for_each_index(tried_starts, [&](std::size_t k, std::size_t /*thread*/) {
    const ParameterBox& root = partitioned.roots()[k % partitioned.roots().size()];
    const Start& start = partitioned.problem().starts[root.start];
    const Vector states = start.set.state_at(sample_unknowns(start.set, tried_starts).row(k));
    const auto end = end_of(system, partitioned,
                            {states, root.segments, stop, partitioned.problem().step, {}, start.guess}, equilibria);
    if (end)
      found[k] = (sources ? find_driven_orbit(nominal, *end, *sources, partitioned.budget())
                          : find_oscillation(nominal, *end, partitioned.budget()))
                     .orbit;
  });
  std::vector<Orbit> orbits;
  for (const std::optional<Orbit>& orbit : found) {
    const auto is_known = [&](const Orbit& other) { return is_same(*orbit, other, partitioned.setting().sizes); };
    if (orbit && orbit->stability() == Stability::stable && std::ranges::none_of(orbits, is_known))
      orbits.push_back(*orbit);
  }
  std::ranges::sort(orbits, {}, [](const Orbit& orbit) { return orbit.ranges[0].high; });
  return orbits;
}

Waveforms path_of(const Model& steady, const Orbit& orbit, const Budget& budget) {
  const Model nominal = nominal_of(steady);
  const System system = with_states_as_outputs(nominal);
  Trajectory trajectory(system, orbit.start, budget);
  std::vector<OutputFunction> states;
  for (std::size_t i = 0; i < system.outputs(); ++i) states.push_back(OutputFunction::of_output(i));
  return draw(trajectory, states, 0);
}

}  // namespace

Model with_period_marks(Model model, double period) {
  Drive marks{{}, model.variables, Waveform{.period = period, .cycles = infinity}};
  model.variables += marks.waveform.generator_size();
  model.drives.push_back(std::move(marks));
  return model;
}

double steady_from(const Model& model, double period) {
  double time = 0;
  for (const Drive& drive : model.drives) {
    const Waveform& own = drive.waveform;
    const bool rests_before = own.repeat_from == 0 && own.corners.front().value == own.corners.back().value;
    time = std::max(time, own.cycles < infinity ? own.corners.back().time + (own.cycles - 1) * own.period
                          : rests_before        ? own.corners.back().time - own.period
                                                : own.corners[own.repeat_from].time);
    for (const Tone& tone : own.tones) time = std::max(time, tone.stop < infinity ? tone.stop : tone.start);
  }
  return period * std::ceil(time / period);
}

FoundCycles find_cycles(const PartitionedProblem& partitioned, const std::vector<Equilibrium>& equilibria,
                        const std::optional<Periodicity>& sources, const std::vector<Form>& outputs, Vector& sizes) {
  const Model& model = partitioned.setting().model();
  const Model steady = shifted(model, sources ? steady_from(model, sources->period) : 0);
  FoundCycles found;
  for (Orbit& orbit : stable_orbits(partitioned, steady, equilibria, sources, outputs)) {
    for (std::size_t i = 0; i < sizes.size(); ++i) sizes[i] = std::max(sizes[i], orbit.ranges[i].width());
    found.cycles.push_back({orbit, path_of(steady, orbit, partitioned.budget())});
  }
  if (found.cycles.empty()) return found;
  const System system(steady, outputs);
  const PolynomialClassifier classifier(system, outputs, partitioned.problem().infeasible, sizes, partitioned.budget());
  for (Cycle& cycle : found.cycles)
    found.families.push_back(SetFinder(partitioned, steady, classifier, sizes, found.cycles, cycle).run());
  return found;
}

}  // namespace setspice::analysis
