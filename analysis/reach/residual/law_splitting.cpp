#include "analysis/reach/residual/law_splitting.hpp"

#include <algorithm>
#include <set>

#include "pwa/taylor/formula_degree.hpp"
#include "pwa/taylor/formula_rewriting.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

using Op = Formula::Op;

bool is_number(const Formula& formula, double value) { return formula.op() == Op::number && formula.value() == value; }

bool is_squared_ramp(const Formula& formula) {
  if (formula.op() != Op::power || !is_number(formula.operands()[1], 2)) return false;
  const Formula& ramp = formula.operands()[0];
  return ramp.op() == Op::maximum && ramp.operands().size() == 2 && is_number(ramp.operands()[1], 0);
}

void add_arguments(const Formula& formula, std::set<std::size_t>& used) {
  if (formula.op() == Op::argument) used.insert(formula.index());
  for (const Formula& operand : formula.operands()) add_arguments(operand, used);
}

std::set<std::size_t> arguments_of(const Formula& formula) {
  std::set<std::size_t> used;
  add_arguments(formula, used);
  return used;
}

/// With only the arguments that its formula uses.
Law pruned(Law law) {
  const std::vector<Form> all = std::exchange(law.arguments, {});
  std::vector<Formula> places(all.size());
  for (const std::size_t j : arguments_of(law.formula)) {
    places[j] = Formula::argument(law.arguments.size());
    law.arguments.push_back(all[j]);
  }
  law.formula = substituted(law.formula, places);
  return law;
}

class Splitter {
 public:
  Splitter(Model& model, Law law) : model_(model), law_(std::move(law)) {}

  void run() {
    const std::size_t before = law_.arguments.size();
    law_.formula = without_ramps(law_.formula);
    model_.laws.push_back(law_.arguments.size() > before ? pruned(law_) : law_);
  }

 private:
  bool varies(std::size_t argument) const {
    return std::ranges::any_of(law_.arguments[argument].terms(), [&](const Term& term) {
      const auto state = std::ranges::find(model_.states, term.variable, &State::variable);
      return term.variable != one && (state == model_.states.end() || state->kind != State::Kind::tolerance);
    });
  }

  Form add_law(std::vector<Form> arguments, Formula formula) {
    model_.laws.push_back(pruned({law_.name, model_.add_variable(), std::move(arguments), std::move(formula)}));
    return Form::of(model_.laws.back().output);
  }

  Form form_of(const Formula& formula) {
    const std::size_t count = law_.arguments.size();
    if (degree_in(formula, std::vector(count, true)) > 1) return add_law(law_.arguments, formula);
    const Vector origin(count);
    Form sum = Form::constant(formula(origin));
    for (std::size_t j = 0; j < count; ++j) sum += formula.evaluate(origin, j).slope * law_.arguments[j];
    return sum;
  }

  Formula without_ramps(const Formula& formula) {
    if (formula.operands().empty()) return formula;
    if (is_squared_ramp(formula) &&
        std::ranges::count_if(arguments_of(formula), [this](std::size_t j) { return varies(j); }) > 1) {
      const Formula ramp(Op::maximum, {Formula::argument(0), Formula::number(0)});
      const Form operand = form_of(formula.operands()[0].operands()[0]);
      law_.arguments.push_back(add_law({operand}, {Op::power, {ramp, Formula::number(2)}}));
      return Formula::argument(law_.arguments.size() - 1);
    }
    // What a choice does not take may have no value.
    if (formula.op() == Op::select) return formula;
    std::vector<Formula> operands;
    for (const Formula& operand : formula.operands()) operands.push_back(without_ramps(operand));
    return with_operands(formula, std::move(operands));
  }

  Model& model_;
  Law law_;
};

}  // namespace

void split_squared_ramps(Model& model) {
  for (Law& law : std::exchange(model.laws, {})) {
    if (law.scales || law.junction) {
      model.laws.push_back(std::move(law));
    } else {
      Splitter(model, std::move(law)).run();
    }
  }
}

}  // namespace setspice::analysis
