#include "analysis/op/rest_model.hpp"

#include <algorithm>
#include <utility>

#include "pwa/linear/elimination.hpp"
#include "pwa/uniqueness.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// With the selectors and the smooth laws in general position.
Elimination solved_generically(const Model& model) {
  std::vector<Form> equations = with_generic_selectors(model);
  for (std::size_t k = 0; k < model.laws.size(); ++k) {
    const Law& law = model.laws[k];
    equations.push_back(law.scales ? Form::of(law.output) : generic_equation(law, k));
  }
  const Layout layout(model);
  return {equations, [&](Variable v) { return !layout.is_known(v) || layout.column(v) >= layout.moving(); }};
}

/// At rest, an integrator fixes the output of the law that feeds it, and not its argument. A mode needs the outputs
/// free, so each p = f(a) becomes p = q + sum a, with the new law q = f(a) - sum a.
void free_outputs(Model& model) {
  const Layout layout(model);
  const Elimination solved(with_generic_selectors(model), [&](Variable v) { return !layout.is_known(v); });
  const auto is_output = [&](Variable v) { return layout.column(v) >= layout.moving(); };
  if (std::ranges::none_of(solved.constraints(), [&](const Form& tie) { return mentions(tie, is_output); })) return;
  for (Law& law : model.laws) {
    if (law.scales || law.junction) continue;
    Form equation = Form::of(law.output);
    std::vector<Formula> terms{law.formula};
    for (std::size_t j = 0; j < law.arguments.size(); ++j) {
      equation += -law.arguments[j];
      terms.push_back({Formula::Op::product, {Formula::number(-1), Formula::argument(j)}});
    }
    law.output = model.add_variable();
    law.formula = {Formula::Op::sum, std::move(terms)};
    model.equations.push_back(equation - Form::of(law.output));
  }
}

Model without_rates(Model model, Bias bias) {
  const std::size_t n = model.count(State::Kind::dynamic);
  for (std::size_t i = 0; i < n; ++i) model.equations.push_back(model.states[i].rate);
  model.states.erase(model.states.begin(), model.states.begin() + static_cast<std::ptrdiff_t>(n));
  for (Drive& drive : model.drives) drive.scale = drive.scale ? std::optional(*drive.scale - n) : std::nullopt;

  const Layout layout(model);
  const VariableTest is_unknown = [&](Variable v) {
    return !layout.is_known(v) || layout.column(v) >= layout.moving();
  };
  for (const Hold& hold : std::exchange(model.holds, {})) {  // a source has the last word over a hold
    const bool applies = bias == Bias::initial && mentions(solved_generically(model).reduce(hold.pinned), is_unknown);
    model.equations.push_back(applies ? hold.pinned : Form::of(hold.release));
  }
  Elimination known = solved_generically(model);
  for (const Form& leak : model.leaks) {
    if (!mentions(known.reduce(leak), is_unknown)) continue;
    model.equations.push_back(leak);
    known = solved_generically(model);
  }
  return model;
}

}  // namespace

Model at_rest(Model model, Bias bias) {
  model = without_rates(std::move(model), bias);
  free_outputs(model);
  return model;
}

Model with_open_inputs(Model model) {
  for (State& state : model.states) {
    if (state.kind == State::Kind::input) state.kind = State::Kind::tolerance;
  }
  return model;
}

bool has_single_dc_solution(const Model& model, Bias bias) {
  return std::ranges::none_of(model.selectors, &Selector::hysteretic) &&
         ambiguous_loops(without_rates(model, bias), std::vector<bool>(model.selectors.size())).empty();
}

}  // namespace setspice::analysis
