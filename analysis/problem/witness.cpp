#include "analysis/problem/witness.hpp"

#include <algorithm>
#include <cmath>

#include "pwa/linear/refusal.hpp"
#include "pwa/sets/star_piece.hpp"

namespace setspice::analysis {

using namespace pwa;

std::vector<Trajectory::Change> changes_of(const Model& model, const InitialSet& inputs, const Matrix& choices,
                                           double step) {
  const std::size_t m = inputs.c.size();
  std::vector<Trajectory::Change> changes;
  Vector last(m, NAN);
  for (std::size_t k = 0; m > 0 && k < std::max<std::size_t>(1, choices.rows()); ++k) {
    const Vector values = choices.rows() > 0 ? inputs.state_at(choices.row(k))
                                             : inputs.state_at(StarPiece(inputs).support(Vector(m)).unknowns);
    for (std::size_t j = 0; j < m; ++j) {
      if (values[j] != last[j])
        changes.push_back({static_cast<double>(k) * step, model.states.size() - m + j, values[j]});
    }
    last = values;
  }
  return changes;
}

Witness witness_of(const System& circuit, Trajectory::Setup setup, double time, std::size_t signals,
                   const Budget& budget) {
  const std::vector<State>& states = circuit.model().states;
  Witness result{.time = time, .setup = setup};
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (states[i].kind == State::Kind::input) {
      result.inputs.emplace_back(states[i].name, Vector{});
    } else {
      (states[i].kind == State::Kind::dynamic ? result.initial : result.parameters)
          .emplace_back(states[i].name, setup.states[i]);
    }
  }
  for (const Trajectory::Change& change : setup.changes) {
    if (change.time > setup.stop) break;
    if (result.input_times.empty() || result.input_times.back() != change.time) {
      result.input_times.push_back(change.time);
      for (auto& input : result.inputs) input.second.push_back(input.second.empty() ? 0 : input.second.back());
    }
    result.inputs[change.state + result.inputs.size() - states.size()].second.back() = change.value;
  }
  std::vector<OutputFunction> output_functions;
  for (std::size_t i = 0; i < signals; ++i) output_functions.push_back(OutputFunction::of_output(i));
  setup.stop += 1e-6 * setup.pace;
  try {
    const Budget grace({.seconds = 0.3});  // a run that is cut short still shows what it has found
    Trajectory trajectory(circuit, setup, budget.is_spent() ? grace : budget);
    result.trace = draw(trajectory, output_functions, 0);
  } catch (const Refusal&) {  // a fitted law reaches where the true one has no value
    result.trace = {};
  }
  return result;
}

}  // namespace setspice::analysis
