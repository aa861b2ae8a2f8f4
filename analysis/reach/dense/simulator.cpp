#include "analysis/reach/dense/simulator.hpp"

#include <random>

#include "analysis/problem/trajectory_outcome.hpp"
#include "analysis/reach/sampled/start_set.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// How often an input may change in dense time. More finds worse cases, and makes each simulation longer.
constexpr std::size_t least_input_changes = 1000;
constexpr std::size_t most_input_changes = 10'000;
/// Of random scenarios: the later rounds change their inputs less often.
constexpr std::size_t random_rounds = 5;
/// A trace is this many times finer than the accuracy, so that it takes little of it.
constexpr double trace_fineness = 20;
constexpr std::size_t most_trace_points = 200'000;
constexpr double periods_to_shoot = 5;

std::vector<Form> with_point(std::vector<Form> outputs, const Model& model) {
  for (const State& state : model.states) outputs.push_back(Form::of(state.variable));
  outputs.push_back(Form::of(one));
  for (const Drive& drive : model.drives) {
    for (std::size_t k = 0; k < drive.waveform.generator_size(); ++k) outputs.push_back(Form::of(drive.first + k));
  }
  return outputs;
}

Vector best_choice(const InitialSet& inputs, Row slope) {
  if (inputs.cuts.size() > 0) return StarPiece(inputs).support(slope).unknowns;
  Vector choice = inputs.M.transposed() * slope;
  for (double& entry : choice) entry = entry >= 0 ? 1 : -1;
  return choice;
}

void note(Simulation& simulation, std::size_t slot, double time, Row outputs) {
  const std::size_t signals = simulation.ranges.size();
  for (std::size_t i = 0; i < signals; ++i) {
    simulation.slots[slot * signals + i].include(outputs[i]);
    if (outputs[i] < simulation.ranges[i].low) simulation.peaks[i][0] = time;
    if (outputs[i] > simulation.ranges[i].high) simulation.peaks[i][1] = time;
    simulation.ranges[i].include(outputs[i]);
  }
}

}  // namespace

/// A system with its tolerances at fixed values, which mostly makes it piecewise linear again.
class Simulator::Instance {
 public:
  Instance(const System& uncertain, const std::vector<Form>& outputs, Row states) : system_(&uncertain) {
    const Model& model = uncertain.model();
    if ((model.laws.empty() && model.uncertain_timing() == nullptr) || model.count(State::Kind::tolerance) == 0) return;
    system_ = &own_.emplace(model_.emplace(with_tolerances(model, states)), outputs);
  }

  const System& system() const { return *system_; }

 private:
  std::optional<Model> model_;
  std::optional<System> own_;
  const System* system_;
};

Simulator::Simulator(const RobustProblem& problem, const PartitionedProblem& partitioned, double accuracy)
    : problem_(problem),
      sampled_(problem.sampled),
      partitioned_(partitioned),
      accuracy_(accuracy),
      choices_(partitioned.is_dense()
                   ? std::clamp<std::size_t>(2 * sampled_.steps, least_input_changes, most_input_changes)
                   : sampled_.steps),
      outputs_(with_point(sampled_.circuit.outputs, *sampled_.circuit.model)),
      circuit_(*sampled_.circuit.model, outputs_) {}

std::vector<Scenario> Simulator::first_scenarios() const {
  constexpr std::size_t most = 64;
  std::minstd_rand random(1);
  const auto direction = [&](std::size_t size) {
    Vector slope(size);
    for (double& entry : slope) entry = (random() >> 8U) % 2 == 0 ? 1 : -1;
    return slope;
  };
  const InitialSet& inputs = sampled_.inputs;
  std::vector<Scenario> scenarios;
  for (const ParameterBox& root : partitioned_.roots()) {
    const std::size_t d = root.dimension();
    Vector slope(d);
    Vector push = direction(inputs.c.size());
    for (std::size_t round = 0; round < (d + inputs.dimension() == 0 ? 1 : random_rounds) && scenarios.size() < most;
         ++round) {
      if (round > 0) slope = round % 2 == 1 ? direction(d) : scaled(-1, slope);
      const auto unknowns = root.furthest(slope);
      if (!unknowns) continue;
      Scenario& scenario =
          scenarios.emplace_back(Scenario{root.start, *unknowns, root.segments, Matrix(0, inputs.dimension())});
      push = scaled(-1, push);
      for (std::size_t k = 0; !push.empty() && k < (round < 2 ? 1 : choices_); ++k) {
        if (round >= 2 && random() % (std::size_t{4} << (2 * round - 3)) == 0) push = direction(push.size());
        scenario.choices.append(best_choice(inputs, push));
      }
      if (round == 0 || round > 2 || push.empty()) continue;
      for (const double side : {-1.0, 1.0}) {  // at these corners also with inputs that stay at an end
        Scenario steady{root.start, *unknowns, root.segments, Matrix(0, inputs.dimension())};
        steady.choices.append(best_choice(inputs, Vector(push.size(), side)));
        scenarios.push_back(std::move(steady));
      }
    }
  }
  return scenarios;
}

Trajectory::Setup Simulator::setup_of(const Scenario& scenario, double stop) const {
  const Model& model = circuit_.model();
  const Trajectory::Setup start = partitioned_.start_of(scenario);
  return {start.states,
          carried_over(*sampled_.fitted.model, scenario.segments, model),
          stop,
          sampled_.step,
          changes_of(model, sampled_.inputs, scenario.choices, partitioned_.stop() / static_cast<double>(choices_)),
          sampled_.starts[scenario.start].guess,
          start.period};
}

Simulation Simulator::simulate(Scenario scenario) const {
  const std::size_t signals = sampled_.banded;
  Simulation simulation{std::move(scenario), std::vector((2 * sampled_.steps + 1) * signals, Interval::none()),
                        std::vector(signals, Interval::none()), std::vector<std::array<double, 2>>(signals),
                        std::vector(partitioned_.setting().states, Interval::none())};
  const auto take = [&](TrajectoryOutcome answers) {
    simulation.regions = std::move(answers.regions);
    simulation.properties = std::move(answers.properties);
    simulation.measures = std::move(answers.measures);
  };
  take(TrajectoryOutcome(problem_));
  try {
    const Trajectory::Setup setup = setup_of(simulation.scenario, partitioned_.stop());
    const Instance instance(circuit_, outputs_, setup.states);
    Trajectory trajectory(instance.system(), setup, partitioned_.budget());
    simulation.failure = trajectory.failure();
    simulation.is_approximate = !trajectory.chattering().empty();
    simulation.modes = trajectory.modes();
    trace(trajectory, simulation);
    take({problem_, trajectory});
    if (!partitioned_.is_dense()) step(setup, trajectory, simulation);
    const auto size = static_cast<double>(outputs_.size());
    simulation.work += (instance.system().model().laws.empty() ? 3e5 : 1e7) + 1e4 * size * size +
                       (2000 + 20 * size * size) * static_cast<double>(trajectory.arcs().size() + sampled_.steps) *
                           static_cast<double>(1 + problem_.properties.size() + problem_.targets.size());
    if (partitioned_.starts_on_orbit()) simulation.work *= periods_to_shoot;
  } catch (const std::runtime_error& error) {  // a Refusal or an EnclosureFailure at the start
    simulation.failure = error.what();
  }
  return simulation;
}

void Simulator::trace(Trajectory& trajectory, Simulation& simulation) const {
  const double step = sampled_.step;
  const std::size_t first_state = sampled_.circuit.outputs.size();
  std::size_t next = 0;
  bool has_ended = false;
  const auto look = [&](const Arc& arc, double time, std::optional<std::size_t> instant) {
    const Row outputs = trajectory.outputs(arc, time);
    has_ended = has_ended || !is_finite(outputs) || sampled_.infeasible.depth(outputs) > 0;
    if (has_ended) return;
    for (std::size_t i = 0; i < simulation.states.size(); ++i) simulation.states[i].include(outputs[first_state + i]);
    if (!partitioned_.is_dense()) return;
    const std::size_t slot =
        instant ? 2 * *instant : 2 * std::min(static_cast<std::size_t>(time / step), sampled_.steps - 1) + 1;
    note(simulation, slot, time, outputs);
    if (instant && slot > 0 && time > arc.start) note(simulation, slot - 1, time, outputs);
    if (instant && *instant < sampled_.steps && time < arc.end) note(simulation, slot + 1, time, outputs);
  };
  trajectory.trace(sampled_.banded, accuracy_ / trace_fineness, most_trace_points, [&](const Arc& arc, double time) {
    for (; next <= sampled_.steps && static_cast<double>(next) * step <= time * (1 + 1e-14); ++next)
      look(arc, std::clamp(static_cast<double>(next) * step, arc.start, arc.end), next);
    // At a jump, both values belong to the instant.
    const double place = time / step;
    const bool is_instant = std::abs(place - std::round(place)) <= 1e-13 * place;
    look(arc, time, is_instant ? std::optional(static_cast<std::size_t>(std::round(place))) : std::nullopt);
  });
}

void Simulator::step(const Trajectory::Setup& setup, Trajectory& trajectory, Simulation& simulation) const {
  const Instance instance(*partitioned_.setting().system, sampled_.fitted.outputs, setup.states);
  const SampledSystem system(instance.system(), sampled_.step, sampled_.steps, sampled_.inputs, partitioned_.budget());
  SampledSimulator stepper(system);
  const Matrix& samples =
      stepper.run({{InitialSet::point(setup.states)}},
                  {0, {}, simulation.scenario.segments, simulation.scenario.choices}, sampled_.steps);
  simulation.deviation.resize(sampled_.signals);
  std::ranges::fill(simulation.regions, ClosestApproach{});
  for (std::size_t k = 0; k < samples.rows() && is_finite(samples.row(k)); ++k) {
    const double time = static_cast<double>(k) * sampled_.step;
    for (std::size_t r = 0;
         r < simulation.regions.size() && !simulation.regions[0].meets && k <= sampled_.last_judged(); ++r) {
      const Condition& condition = r == 0 ? sampled_.infeasible : problem_.targets[r - 1].condition;
      const double depth = condition.depth(samples.row(k));
      const bool meets = condition.contains(samples.row(k));
      if (!simulation.regions[r].meets && depth > simulation.regions[r].depth)
        simulation.regions[r] = {depth, time, meets, meets, meets};
    }
    if (simulation.regions[0].meets) return;
    note(simulation, 2 * k, time, samples.row(k));
    const Row own = trajectory.outputs(std::min(time * (1 + 1e-13), trajectory.end()));
    for (std::size_t i = 0; i < sampled_.signals; ++i)
      simulation.deviation[i] = std::max(simulation.deviation[i], std::abs(own[i] - samples(k, i)));
  }
}

/// The gradient by the states is carried backwards by the trapezoidal rule, and each input takes the side that it
/// favours.
Scenario Simulator::pushed(Scenario scenario, const ParameterBox& parameter_box, std::size_t first_open,
                           std::size_t output, double sign, double time) const try {
  const double h = partitioned_.stop() / static_cast<double>(choices_);
  const auto last = static_cast<std::size_t>(std::round(time / h));
  const Trajectory::Setup setup = setup_of(scenario, (static_cast<double>(last) + 0.5) * h);
  const Instance instance(circuit_, outputs_, setup.states);
  const System& system = instance.system();
  Trajectory trajectory(system, setup, partitioned_.budget());
  const std::size_t n = system.layout().states();
  const std::size_t m = sampled_.inputs.c.size();
  LawSolver solver(system);
  const auto jacobian = [&](double at, bool of_output) {
    const Arc& arc = trajectory.arc_at(at);
    const Matrix rows = of_output ? arc.mode->outputs.block(output, 0, 1, system.layout().width())
                                  : arc.mode->rates.block(0, 0, n, system.layout().width());
    if (system.model().laws.empty()) return rows.block(0, 0, rows.rows(), n);
    const Row known = trajectory.outputs(arc, std::min(at, arc.end)).subspan(sampled_.circuit.outputs.size());
    Vector point(known.begin(), known.end());
    point.resize(system.layout().width());
    const auto found = solver.complete(*arc.mode, point) ? solver.jacobian(*arc.mode, rows) : std::nullopt;
    return found.value_or(Matrix(rows.rows(), n));
  };
  // A change of an input state jumps the states, and what is left of the gradient after that belongs to the input.
  const auto take_inputs = [&](Vector& gradient, Row before, std::size_t k) {
    Vector slope(m);
    for (std::size_t j = 0; j < m; ++j) {
      slope[j] = std::exchange(gradient[n - m + j], 0);
      for (std::size_t i = 0; i < system.state_jumps().rows(); ++i)
        slope[j] += system.state_jumps()(i, n - m + j) * (gradient[i] - before[i]);
    }
    // Behind an open switch an input has no slope, and should not close it.
    const Matrix& known = scenario.choices;
    if (max_norm(slope) > 0 || known.rows() == 0) return best_choice(sampled_.inputs, slope);
    const Row kept = known.row(std::min(k, known.rows() - 1));
    return Vector(kept.begin(), kept.end());
  };
  Vector gradient = scaled(sign, jacobian(static_cast<double>(last) * h, true).row(0));
  Matrix choices(m > 0 ? last + 1 : 0, sampled_.inputs.dimension());
  const bool is_direct = max_norm(Row(gradient).last(m)) > 0;
  if (m > 0) std::ranges::copy(take_inputs(gradient, Vector(n), last), choices.row(last).begin());
  std::map<const Mode*, Matrix> backs;
  for (std::size_t k = last; k-- > 0;) {
    const double middle = (static_cast<double>(k) + 0.5) * h;
    if (!system.model().laws.empty()) backs.clear();
    const auto [back, is_new] = backs.try_emplace(trajectory.arc_at(middle).mode);
    if (is_new) {
      const Matrix A = (h * jacobian(middle, false)).transposed();
      const Matrix identity = Matrix::identity(n);
      back->second = solve(identity + -0.53 * A, identity + 0.47 * A).value_or(identity);
    }
    const Vector before = std::exchange(gradient, back->second * gradient);
    if (m > 0) std::ranges::copy(take_inputs(gradient, before, k), choices.row(k).begin());
  }
  if (m > 0 && last > 0 && !is_direct) std::ranges::copy(choices.row(last - 1), choices.row(last).begin());
  // A change at the very end would not be seen.
  if (m > 0 && last > 0 && is_direct) std::ranges::copy(choices.row(last), choices.row(last - 1).begin());
  scenario.choices = std::move(choices);
  Vector slope = sampled_.starts[scenario.start].set.M.transposed() * gradient;
  for (std::size_t j = 0; j < std::min(first_open, slope.size()); ++j)
    slope[j] = scenario.unknowns[j] - parameter_box.centre[j];
  if (slope.size() > first_open) scenario.unknowns = parameter_box.furthest(slope).value_or(scenario.unknowns);
  return scenario;
} catch (const std::runtime_error&) {  // the simulation will tell why
  return {parameter_box.start, parameter_box.centre, parameter_box.segments};
}

Witness Simulator::witness(const Scenario& scenario, double time) const {
  const double stop = std::min(partitioned_.stop() * (sampled_.inputs.c.empty() ? 1 : 1.001),
                               std::max(1.25 * time, time + 2 * sampled_.step));
  Trajectory::Setup setup = setup_of(scenario, stop);
  setup.pace = std::min(setup.pace, partitioned_.stop() / static_cast<double>(choices_));
  const Instance instance(circuit_, outputs_, setup.states);
  Witness result = witness_of(instance.system(), std::move(setup), time, sampled_.signals, partitioned_.budget());
  result.discrete = remembered_segments(*partitioned_.setting().system, scenario.segments);
  return result;
}

}  // namespace setspice::analysis
