#include "analysis/robust/nominal.hpp"

#include <algorithm>

#include "analysis/runtime/parallel.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Beyond these, the simulations would cost more than the proof.
constexpr std::size_t most_unknowns = 64;
constexpr std::size_t most_states = 200;

/// Tolerances are at their nominal values, and starts in the middle of their ranges.
Vector nominal_unknowns(const InitialSet& set, const Model& model) {
  Vector unknowns(set.dimension());
  for (std::size_t j = 0; j < unknowns.size(); ++j) {
    const InitialSet::Axis& axis = set.axes[j];
    const auto state = std::ranges::find(model.states, axis.name, &State::name);
    if (state != model.states.end() && state->kind == State::Kind::tolerance && axis.radius > 0)
      unknowns[j] = std::clamp((state->nominal - axis.centre) / axis.radius, -1.0, 1.0);
  }
  return unknowns;
}

/// The nominal scenario with one thing changed, and the properties whose worst cases have that change.
struct Change {
  std::string name;
  Scenario scenario;
  std::vector<WorstCase*> cases;
};

double margin_of(const Simulation& simulation, const WorstCase& worst, const RobustProblem& problem) {
  const std::size_t property = worst.subject - problem.sampled.signals;
  return simulation.failure.empty()
             ? (problem.properties[property].eventually ? 1 : -1) * simulation.properties[property].depth
             : NAN;
}

}  // namespace

void add_nominal(const RobustProblem& problem, const PartitionedProblem& partitioned, const Simulator& simulator,
                 const InnerBounds& evidence, Robustness& answer) {
  const ReachProblem& sampled = problem.sampled;
  const std::vector<Scenario> first = simulator.first_scenarios();
  if (first.empty() || partitioned.setting().states > most_states || partitioned.budget().is_spent()) return;
  Scenario nominal = first.front();
  const InitialSet& set = sampled.starts[nominal.start].set;
  nominal.unknowns = nominal_unknowns(set, *sampled.circuit.model);
  if (sampled.inputs.dimension() > 0) nominal.choices = Matrix(1, sampled.inputs.dimension());
  if (!set.cuts.contains(nominal.unknowns, 1e-9) ||
      !sampled.inputs.cuts.contains(Vector(sampled.inputs.dimension()), 1e-9))
    return;
  const Simulation own = simulator.simulate(nominal);
  if (!own.failure.empty()) return;
  answer.nominal = simulator.witness(nominal, partitioned.stop()).trace;
  for (std::size_t m = 0; m < own.measures.size(); ++m) answer.measures[m].nominal = own.measures[m];

  std::vector<Change> changes;
  const auto add = [&](const std::string& name, Scenario scenario, WorstCase& worst) {
    if (!set.cuts.contains(scenario.unknowns, 1e-9)) return;
    const auto is_same = [&](const Change& other) { return other.name == name && other.scenario == scenario; };
    const auto known = std::ranges::find_if(changes, is_same);
    (known != changes.end() ? *known : changes.emplace_back(Change{name, std::move(scenario)})).cases.push_back(&worst);
  };
  for (WorstCase& worst : answer.tightness->worst_cases) {
    if (worst.subject < sampled.signals) continue;
    worst.nominal = margin_of(own, worst, problem);
    const Scenario& scenario = evidence.properties[worst.subject - sampled.signals].scenario;
    if (scenario.start != nominal.start || set.dimension() > most_unknowns) continue;
    for (std::size_t j = 0; j < set.dimension(); ++j) {
      Scenario moved = nominal;
      moved.unknowns[j] = scenario.unknowns[j];
      add(set.axes[j].name, std::move(moved), worst);
    }
    if (sampled.inputs.dimension() > 0)
      add("the inputs", {nominal.start, nominal.unknowns, nominal.segments, scenario.choices}, worst);
  }
  std::vector<std::optional<Simulation>> simulations(changes.size());
  for_each_index(changes.size(), [&](std::size_t k, std::size_t /*thread*/) {
    if (!partitioned.budget().is_spent()) simulations[k] = simulator.simulate(changes[k].scenario);
  });
  for (std::size_t k = 0; k < changes.size(); ++k) {
    for (WorstCase* worst : changes[k].cases)
      worst->contributions.emplace_back(
          changes[k].name, simulations[k] ? worst->nominal - margin_of(*simulations[k], *worst, problem) : NAN);
  }
}

Waveforms middle_trace(const ReachProblem& problem, const Budget& budget) {
  const Start& start = problem.starts.front();
  const Model& model = *problem.circuit.model;
  const Vector unknowns = nominal_unknowns(start.set, model);
  if (!start.set.cuts.contains(unknowns, 1e-9) || model.states.size() > most_states || budget.is_spent()) return {};
  Trajectory::Setup setup{.states = start.set.state_at(unknowns),
                          .segments = carried_over(*problem.fitted.model, start.segments, model),
                          .stop = problem.step * static_cast<double>(problem.steps),
                          .pace = problem.step,
                          .guess = start.guess};
  for (std::size_t i = setup.states.size(); i < model.states.size(); ++i)
    setup.states.push_back(model.states[i].nominal);
  return witness_of(System(model, problem.circuit.outputs), std::move(setup), 0, problem.signals, budget).trace;
}

}  // namespace setspice::analysis
