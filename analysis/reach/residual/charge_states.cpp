#include "analysis/reach/residual/charge_states.hpp"

#include <algorithm>
#include <map>

namespace setspice::analysis {
using namespace pwa;

namespace {

/// In how many forms each variable stands.
std::map<Variable, std::size_t> count_uses(const Model& model, const std::vector<Form>& outputs) {
  std::map<Variable, std::size_t> uses;
  const auto count = [&](const Form& form) {
    for (const Term& term : form.terms()) ++uses[term.variable];
  };
  std::ranges::for_each(model.equations, count);
  std::ranges::for_each(outputs, count);
  for (const State& state : model.states) count(state.rate);
  for (const Law& law : model.laws) std::ranges::for_each(law.arguments, count);
  for (const Selector& selector : model.selectors) {
    for (const Segment& segment : selector.segments) {
      std::ranges::for_each(segment.equations, count);
      for (const Guard& guard : segment.guards) count(guard.excess);
    }
  }
  return uses;
}

}  // namespace

/// From C x' = i + p with p = factor * i, it makes C q' = i and x = q + p with p = factor * q.
std::vector<ChargeState> use_charges_as_states(Model& model, const std::vector<Form>& outputs) {
  std::map<Variable, std::size_t> uses = count_uses(model, outputs);
  std::vector<ChargeState> found;
  for (std::size_t l = 0; l < model.laws.size(); ++l) {
    Law& law = model.laws[l];
    if (!law.scales || uses[law.output] != 1) continue;
    const auto equation =
        std::ranges::find_if(model.equations, [&](const Form& own) { return !own.factor(law.output).is_zero(); });
    if (equation == model.equations.end()) continue;
    const Form rest = *equation - Form::of(law.output) - law.arguments.back();
    if (rest.terms().size() != 1 || uses[rest.terms()[0].variable] != 2) continue;
    const auto state = std::ranges::find(model.states, Form::of(rest.terms()[0].variable), &State::rate);
    if (state == model.states.end() || !state->state_jump.is_zero()) continue;
    const Form value = Form::of(std::exchange(state->variable, model.add_variable()));
    *equation += -Form::of(law.output);
    law.arguments.back() = Form::of(state->variable);
    model.equations.push_back(value - law.arguments.back() - Form::of(law.output));
    found.push_back({static_cast<std::size_t>(state - model.states.begin()), l});
  }
  return found;
}

}  // namespace setspice::analysis
