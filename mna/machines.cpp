#include "mna/machines.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "mna/loops.hpp"
#include "netlist/expression/substitution.hpp"
#include "pwa/linear/elimination.hpp"

namespace setspice::mna {
namespace {

using netlist::Expr;
using netlist::Machine;
using pwa::Form;
using pwa::Hybrid;
using pwa::Literal;
using Kind = Hybrid::Quantity::Kind;
using Role = Machine::Variable::Role;
using Values = std::map<std::string, Form>;

std::set<std::string> signals_of(const Expr& expression) {
  std::set<std::string> names;
  collect_signals(expression, names);
  return names;
}

class Lowerer {
 public:
  Lowerer(const Machine& machine, const std::vector<netlist::Unknown>& unknowns)
      : machine_(machine), unknowns_(unknowns) {}

  LoweredMachine run() {
    declare();
    for (const Definitions& group : in_order_of_dependence(machine_)) {
      const bool loops = group.size() > 1 || signals_of(*group[0]->value).contains(group[0]->name);
      if (loops) add_loop(group);
      if (!loops) define(*group[0], values());
    }
    for (const Machine::Variable& variable : machine_.variables) {
      if (variable.role == Role::output) hybrid().outputs.emplace_back(variable.name, define(variable, values()));
      if (variable.role != Role::state) continue;
      const Form next = value(*variable.value, values());
      hybrid().quantities[values().at(variable.name).terms()[0].variable].value = next;
    }
    for (const Machine::Assumption& assumption : machine_.assumptions) assume(assumption.truth);
    for (const Loop& loop : loops_) check_well_posed(hybrid(), loop);
    for (const Loop& loop : loops_)
      hybrid().assumptions.insert(hybrid().assumptions.end(),
                                  {Form::of(pwa::one) - loop.solutions, loop.solutions - Form::of(pwa::one)});
    return std::move(result_);
  }

 private:
  Hybrid& hybrid() { return result_.hybrid; }
  Values& values() { return result_.values; }

  void declare() {
    for (const Machine::Variable& variable : machine_.variables) {
      if (variable.role == Role::input) values()[variable.name] = Form::constant(variable.nominal);
      if (variable.role != Role::state) continue;
      values()[variable.name] = Form::of(
          hybrid().add({variable.name, Kind::state, variable.is_boolean, {variable.bounds.low, variable.bounds.high}}));
    }
    for (const netlist::Unknown& unknown : unknowns_) {
      const auto input = std::ranges::find(machine_.variables, unknown.name, &Machine::Variable::name);
      const bool is_input = input != machine_.variables.end() && input->role == Role::input;
      const Form own = Form::of(hybrid().add({unknown.name,
                                              unknown.is_input() ? Kind::input : Kind::tolerance,
                                              is_input && input->is_boolean,
                                              {unknown.low, unknown.high},
                                              unknown.nominal}));
      values()[unknown.signal().name()] = own;
      if (is_input) values()[unknown.name] = own;
    }
    // A choice of Boolean inputs that is not allowed stands for one that is.
    const Literal is_allowed = truth(machine_.allowed, values());
    for (const auto& [name, fallback] : machine_.fallback) {
      const Literal own = literal(values().at(name));
      values()[name] =
          (fallback > 0 ? hybrid().disjunction({!is_allowed, own}) : hybrid().conjunction({is_allowed, own})).form();
    }
  }

  Literal literal(const Form& boolean) { return hybrid().comparator(Form::constant(0.5) - boolean); }

  Literal truth(const Expr& e, const Values& known) {
    if (e.op() == Expr::Op::negative) return !compare(-value(e.operands()[0], known));
    if (e.op() == Expr::Op::not_positive) return compare(value(e.operands()[0], known));
    if (!e.is_truth()) return literal(value(e, known));
    std::vector<Literal> parts;
    for (const Expr& part : e.operands()) parts.push_back(truth(part, known));
    return e.op() == Expr::Op::all ? hybrid().conjunction(std::move(parts)) : hybrid().disjunction(std::move(parts));
  }

  Literal compare(const Form& excess) {
    const std::size_t known = hybrid().quantities.size();
    const Literal result = hybrid().comparator(excess);
    if (hybrid().quantities.size() > known) hybrid().quantities.back().gap = machine_.gap;
    return result;
  }

  Form value(const Expr& e, const Values& known) {
    if (const auto number = e.constant()) return Form::constant(*number);
    if (e.op() == Expr::Op::signal) return known.at(e.name());
    if (e.is_truth()) return truth(e, known).form();
    const std::vector<Expr>& operands = e.operands();
    if (e.op() == Expr::Op::product && operands[0].constant())
      return *operands[0].constant() * value(operands[1], known);
    if (e.op() == Expr::Op::select) {
      const Literal condition = truth(operands[0], known);
      const Form yes = value(operands[1], known);
      return hybrid().choice(condition, yes, value(operands[2], known));
    }
    if (e.op() != Expr::Op::sum) throw netlist::Error({}, "a parameter of the model is not linear in the tolerances");
    Form sum;
    for (const Expr& term : operands) sum += value(term, known);
    return sum;
  }

  /// What is new and is just this variable gets its name and its hints.
  Form define(const Machine::Variable& variable, Values& known) {
    const std::size_t first_new = hybrid().quantities.size();
    Form form = known[variable.name] = value(*variable.value, known);
    const pwa::Variable last = hybrid().quantities.size() - 1;
    if (last < first_new || form != Form::of(last)) return form;
    Hybrid::Quantity& own = hybrid().quantities[last];
    own.name = &known == &values() ? variable.name : "";
    own.gap = variable.gap.value_or(own.gap);
    for (std::size_t k = 0; k < 2; ++k) own.hints[k] = {variable.hints[k].low, variable.hints[k].high};
    // With >=, the bounds may be meant for either sign of the difference.
    if (own.kind == Kind::comparator && own.hints[0].is_finite())
      own.hints[0] = pwa::Interval::around(0, own.hints[0].magnitude());
    return form;
  }

  void assume(const Expr& e) {
    if (e.op() == Expr::Op::all) {
      for (const Expr& part : e.operands()) assume(part);
      return;
    }
    const bool is_linear = e.op() == Expr::Op::not_positive;
    const Form excess = is_linear ? value(e.operands()[0], values()) : (!truth(e, values())).form();
    if (!excess.is_constant() || excess.offset().sign() > 0) hybrid().assumptions.push_back(excess);
  }

  /// With its Booleans known, what is left of a loop is linear in each mode.
  void solve_reals(const Definitions& group, Values& known) {
    std::vector<std::pair<const Machine::Variable*, pwa::Variable>> reals;
    for (const Machine::Variable* variable : group) {
      if (variable->is_boolean) continue;
      const pwa::Variable own = hybrid().add({.name = &known == &values() ? variable->name : "",
                                              .kind = Kind::choice,
                                              .range = {variable->bounds.low, variable->bounds.high},
                                              .conditions = {Literal{}}});
      known[variable->name] = Form::of(own);
      reals.emplace_back(variable, own);
    }
    std::vector<Form> equations;
    for (const auto& [variable, own] : reals) {
      const Form form = value(*variable->value, known);
      hybrid().quantities[own].value = form;
      equations.push_back(Form::of(own) - form);
    }
    const auto is_own = [&](pwa::Variable v) { return v >= reals.front().second && v <= reals.back().second; };
    if (!reals.empty() && pwa::Elimination(equations, is_own).rank() < reals.size())
      throw netlist::Error(
          group[0]->position,
          fmt::format("the loop through {} has no single solution, so the model is not well posed", names_of(group)));
  }

  /// Those that are about the loop, and about nothing that comes after it.
  std::vector<Expr> assumptions_on(const Definitions& group) {
    const auto is_own = [&](const std::string& name) {
      return std::ranges::count(group, name, &Machine::Variable::name) > 0;
    };
    const auto is_known = [&](const std::string& name) { return is_own(name) || values().contains(name); };
    std::vector<Expr> found;
    for (const Machine::Assumption& assumption : machine_.assumptions) {
      const std::set<std::string> names = signals_of(assumption.truth);
      if (std::ranges::any_of(names, is_own) && std::ranges::all_of(names, is_known)) found.push_back(assumption.truth);
    }
    return found;
  }

  /// A Boolean is true where some choice that makes it so agrees with all definitions.
  void add_loop(const Definitions& group) {
    constexpr std::size_t most_booleans = 8;
    Definitions booleans;
    std::ranges::copy_if(group, std::back_inserter(booleans), &Machine::Variable::is_boolean);
    if (booleans.size() > most_booleans)
      throw netlist::Error(
          group[0]->position,
          fmt::format("{} depend on each other, and a loop may have 8 Booleans at most", names_of(group)));
    const std::vector<Expr> assumptions = assumptions_on(group);
    std::vector<std::vector<Literal>> causes(booleans.size());
    Form solutions;
    for (std::size_t choice = 0; !booleans.empty() && choice < std::size_t{1} << booleans.size(); ++choice) {
      const auto is_set = [choice](std::size_t k) { return (choice >> k & 1U) != 0; };
      Values guess = values();
      for (std::size_t k = 0; k < booleans.size(); ++k) guess[booleans[k]->name] = Form::constant(is_set(k) ? 1 : 0);
      solve_reals(group, guess);
      std::vector<Literal> checks;
      for (std::size_t k = 0; k < booleans.size(); ++k) {
        const Literal found = truth(*booleans[k]->value, guess);
        checks.push_back(is_set(k) ? found : !found);
      }
      for (const Expr& assumption : assumptions) checks.push_back(truth(assumption, guess));
      const Literal agrees = hybrid().conjunction(std::move(checks));
      solutions += agrees.form();
      for (std::size_t k = 0; k < booleans.size(); ++k) {
        if (is_set(k)) causes[k].push_back(agrees);
      }
    }
    for (std::size_t k = 0; k < booleans.size(); ++k)
      values()[booleans[k]->name] = hybrid().disjunction(causes[k]).form();
    solve_reals(group, values());
    if (!booleans.empty()) loops_.push_back({group, solutions, !assumptions.empty()});
  }

  const Machine& machine_;
  const std::vector<netlist::Unknown>& unknowns_;
  LoweredMachine result_;
  std::vector<Loop> loops_;
};

}  // namespace

LoweredMachine lower_machine(const Machine& machine, const std::vector<netlist::Unknown>& unknowns) {
  return Lowerer(machine, unknowns).run();
}

}  // namespace setspice::mna
