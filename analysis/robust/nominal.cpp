#include "analysis/robust/nominal.hpp"

#include <algorithm>

#include "analysis/problem/drifts.hpp"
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

/// Scenarios near the nominal one, each once.
class Variants {
 public:
  std::size_t index_of(Scenario scenario) {
    const auto index = static_cast<std::size_t>(std::ranges::find(all_, scenario) - all_.begin());
    if (index == all_.size()) all_.push_back(std::move(scenario));
    return index;
  }

  std::vector<std::optional<Simulation>> simulate(const Simulator& simulator, const Budget& budget) const {
    std::vector<std::optional<Simulation>> simulations(all_.size());
    for_each_index(all_.size(), [&](std::size_t k, std::size_t /*thread*/) {
      if (k > 0 && !budget.is_spent()) simulations[k] = simulator.simulate(all_[k]);
    });
    return simulations;
  }

 private:
  std::vector<Scenario> all_;  ///< the first is the nominal one, which is known
};

/// A contribution is the margin of one variant less that of another.
struct Difference {
  WorstCase* worst = nullptr;
  std::string name;
  std::size_t before = 0;
  std::size_t after = 0;
};

double margin_of(const Simulation& simulation, const WorstCase& worst, const RobustProblem& problem) {
  const std::size_t property = worst.subject - problem.sampled.signals;
  return simulation.failure.empty()
             ? (problem.properties[property].eventually ? 1 : -1) * simulation.properties[property].depth
             : NAN;
}

}  // namespace

NominalRun::NominalRun(const RobustProblem& problem, const PartitionedProblem& partitioned, const Simulator& simulator)
    : problem_(problem), simulator_(simulator), budget_(partitioned.budget()) {
  const InitialSet& inputs = problem.sampled.inputs;
  if (partitioned.roots().empty() || partitioned.setting().states > most_states) return;
  const ParameterBox& root = partitioned.roots().front();
  const InitialSet& set = problem.sampled.starts[root.start].set;
  const Scenario nominal{root.start, nominal_unknowns(set, *problem.sampled.circuit.model), root.segments,
                         Matrix(inputs.c.empty() ? 0 : 1, inputs.dimension())};
  if (!set.cuts.contains(nominal.unknowns, 1e-9) || !inputs.cuts.contains(Vector(inputs.dimension()), 1e-9)) return;
  Simulation own = simulator.simulate(nominal);
  if (!own.failure.empty()) return;
  own_ = std::move(own);
  trace_ = simulator.witness(nominal, partitioned.stop()).trace;
}

void NominalRun::add_to(Robustness& answer, const InnerBounds& evidence) const {
  if (!own_) return;
  answer.nominal = trace_;
  for (std::size_t m = 0; m < own_->measures.size(); ++m) answer.measures[m].nominal = own_->measures[m];
  const Scenario& nominal = own_->scenario;
  const ReachProblem& sampled = problem_.sampled;
  const InitialSet& set = sampled.starts[nominal.start].set;
  Variants variants;
  variants.index_of(nominal);
  std::vector<Difference> differences;
  for (WorstCase& worst : answer.tightness->worst_cases) {
    if (worst.subject < sampled.signals) continue;
    worst.nominal = margin_of(*own_, worst, problem_);
    const Scenario& scenario = evidence.properties[worst.subject - sampled.signals].scenario;
    if (scenario.start != nominal.start || set.dimension() > most_unknowns) continue;
    Scenario hot = nominal;  // or cold
    for (std::size_t j = 0; j < set.dimension(); ++j)
      hot.unknowns[j] = (set.axes[j].name == temperature_name ? scenario : nominal).unknowns[j];
    for (std::size_t j = 0; j < set.dimension(); ++j) {
      const Scenario& before = is_drift(set.axes[j].name) ? hot : nominal;
      Scenario after = before;
      after.unknowns[j] = scenario.unknowns[j];
      if (set.cuts.contains(after.unknowns, 1e-9))
        differences.push_back({&worst, set.axes[j].name, variants.index_of(before), variants.index_of(after)});
    }
    if (sampled.inputs.dimension() > 0)
      differences.push_back({&worst, "the inputs", 0,
                             variants.index_of({nominal.start, nominal.unknowns, nominal.segments, scenario.choices})});
  }
  std::vector<std::optional<Simulation>> simulations = variants.simulate(simulator_, budget_);
  simulations[0] = own_;
  for (const auto& [worst, name, before, after] : differences) {
    const bool is_known = simulations[before] && simulations[after];
    worst->contributions.emplace_back(name, is_known ? margin_of(*simulations[before], *worst, problem_) -
                                                           margin_of(*simulations[after], *worst, problem_)
                                                     : NAN);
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
