#include "analysis/dc/exponents.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "pwa/taylor/straight_line_program.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using Op = Formula::Op;

/// With each part replaced for which `replace` gives something.
template <class Replace>
Formula rewritten(const Formula& formula, const Replace& replace) {
  if (std::optional<Formula> other = replace(formula)) return *std::move(other);
  if (formula.operands().empty()) return formula;
  std::vector<Formula> operands;
  for (const Formula& operand : formula.operands()) operands.push_back(rewritten(operand, replace));
  return formula.op() == Op::function ? Formula::function(formula.function_name(), std::move(operands[0]))
                                      : Formula(formula.op(), std::move(operands));
}

/// With only the arguments that its formula uses.
Law trimmed(Law law) {
  std::vector<std::size_t> used;
  law.formula = rewritten(law.formula, [&](const Formula& part) -> std::optional<Formula> {
    if (part.op() != Op::argument) return {};
    if (std::ranges::count(used, part.index()) == 0) used.push_back(part.index());
    return Formula::argument(std::ranges::find(used, part.index()) - used.begin());
  });
  const std::vector<Form> all = std::exchange(law.arguments, {});
  for (const std::size_t i : used) law.arguments.push_back(all[i]);
  return law;
}

}  // namespace

Model with_exponents_as_variables(Model model) {
  std::set<Variable> parameters{one};
  for (const State& state : model.states) {
    if (state.kind != State::Kind::dynamic) parameters.insert(state.variable);
  }
  const auto is_setting = [&](const Form& argument) {
    return std::ranges::all_of(argument.terms(), [&](const Term& term) { return parameters.contains(term.variable); });
  };
  std::vector<Law> exponents;
  for (Law& law : model.laws) {
    if (law.scales || std::ranges::none_of(law.arguments, is_setting)) continue;
    const Law whole = law;
    StraightLineProgram program(whole.arguments.size());  // it tells which exponents are the same
    std::map<std::size_t, std::size_t> arguments;
    law.formula = rewritten(whole.formula, [&](const Formula& part) -> std::optional<Formula> {
      if (part.op() != Op::function || part.function_name() != "exp") return {};
      Law exponent = trimmed({whole.name, one, whole.arguments, part.operands()[0]});
      if (std::ranges::all_of(exponent.arguments, is_setting) || std::ranges::none_of(exponent.arguments, is_setting))
        return {};
      const auto [place, is_new] = arguments.emplace(program.add(part), law.arguments.size());
      if (is_new) {
        law.arguments.push_back(Form::of(exponent.output = model.add_variable()));
        exponents.push_back(std::move(exponent));
      }
      return Formula::function("exp", Formula::argument(place->second));
    });
    if (arguments.empty()) continue;
    law.junction.reset();
    law = trimmed(std::move(law));
  }
  model.laws.insert(model.laws.end(), exponents.begin(), exponents.end());
  return model;
}

}  // namespace setspice::analysis
