#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "netlist/circuit/pwa_file.hpp"
#include "netlist/commands/commands.hpp"
#include "netlist/expression/substitution.hpp"
#include "netlist/hysdel/reader.hpp"

namespace setspice::netlist {
namespace {

using Role = Machine::Variable::Role;

/// The deck's values win. The model's own become the deck's parameters, unless two differ only in letter case.
Machine read_hysdel(const SourceFile& file, Scope& scope) {
  std::map<std::string, std::vector<Expr>> own_values;
  const auto value_of = [&](const std::string& name, const std::optional<Expr>& own) {
    const std::string lowered = lower_case(name);
    const std::optional<Expr> given = scope.parameter(lowered, {});
    std::vector<Expr>& alike = own_values[lowered];
    if (given && !alike.empty())
      throw Error({}, fmt::format("the deck's {} fits two of the model's parameters", lowered), "rename one");
    alike.push_back(given.value_or(own.value_or(1.0)));
    return given ? given : own;
  };
  Machine machine = hysdel::read(file, value_of, scope.context().diagnostics);
  for (const auto& [name, values] : own_values) {
    if (values.size() == 1 && !scope.defines(name)) scope.bind(name, values[0]);
  }
  return machine;
}

Unknown unknown_of(const Machine::Variable& input, Position position, bool is_constant, const Range& range) {
  const double low = std::max(range.low, input.bounds.low);
  const double high = std::min(range.high, input.bounds.high);
  if (low > high || (input.is_boolean && (low != std::round(low) || high != std::round(high)))) {
    throw Error(position, input.is_boolean ? fmt::format("{} is a Boolean, so it is 0, 1 or [0,1]", input.name)
                                           : fmt::format("{} is declared to lie from {:g} to {:g}", input.name,
                                                         input.bounds.low, input.bounds.high));
  }
  const double nominal = is_constant && !input.is_boolean ? (low + high) / 2 : std::clamp(0.0, low, high);
  return {input.name, position, is_constant ? Unknown::Role::parameter : Unknown::Role::input, nominal, low, high};
}

bool is_convex(const Expr& truth) {
  if (truth.op() == Expr::Op::all) return std::ranges::all_of(truth.operands(), is_convex);
  return truth.op() == Expr::Op::not_positive && truth.operands()[0].is_affine();
}

/// With each input as the signal of its unknown.
Expr renamed(const Expr& expression) {
  if (expression.op() == Expr::Op::signal) return Unknown{expression.name(), {}, Unknown::Role::input}.signal();
  if (expression.constant()) return expression;
  std::vector<Expr> operands;
  for (const Expr& operand : expression.operands()) operands.push_back(renamed(operand));
  return Expr::node(expression.op(), std::move(operands));
}

/// Depth first, from the nominal values.
bool find_allowed(const Expr& allowed, std::span<const Unknown> inputs, std::map<std::string, double>& values) {
  constexpr std::size_t most_tries = 100'000;
  std::size_t tries = 0;
  const std::function<bool(const Expr&, std::size_t)> search = [&](const Expr& rest, std::size_t i) {
    if (rest.constant() == 0.0 || ++tries > most_tries) return false;
    if (i == inputs.size()) return true;
    return std::ranges::any_of(std::array{inputs[i].low, inputs[i].high}, [&](double value) {
      values[inputs[i].name] = value;
      return search(substitute(rest, {{inputs[i].name, value}}), i + 1);
    });
  };
  return search(allowed, 0);
}

}  // namespace

void add_system(Scope& scope, Deck& deck) {
  Context& context = scope.context();
  const SourceFile& file = *context.parsed.system();
  const std::size_t known = context.diagnostics.errors();
  const std::string name = lower_case(file.name);
  Machine machine;
  context.diagnostics.attempt({&file, SourceFile::whole}, [&] {
    machine = name.ends_with(".yaml") || name.ends_with(".yml") ? read_pwa(file) : read_hysdel(file, scope);
  });
  if (!machine.open_parameters.empty() && !deck.analyses.empty()) {
    context.diagnostics.error(context.parsed.system_card(),
                              fmt::format("the model needs a value for {}", list_of(machine.open_parameters)),
                              fmt::format("add .param {}=...", machine.open_parameters[0]));
  }
  if (context.diagnostics.errors() > known) return;
  context.machine = &deck.machine.emplace(std::move(machine));
  deck.rest = Rest::zero;
  for (const Machine::Variable& input : deck.machine->variables) {
    if (input.role == Role::input)
      deck.unknowns.push_back(unknown_of(input, input.position, input.is_constant, {-forever, forever}));
  }
}

bool read_system_range(Cursor& cursor, Deck& deck, bool is_constant) {
  const Cursor start = cursor;
  const std::size_t offset = cursor.card().text.size() - cursor.rest().size();
  const Machine::Variable* input =
      deck.machine->find(std::string_view(cursor.card().original).substr(offset, cursor.peek().size()));
  if (input == nullptr && is_constant && cursor.scope().sees_parameter(std::string(cursor.peek()))) return false;
  if (input == nullptr || input->role != Role::input) {
    start.fail(fmt::format("the model has no input {}{}", is_constant ? "or parameter " : "", cursor.peek()),
               input != nullptr && input->role == Role::state ? "give a state its range with .init" : "");
  }
  cursor.word("a name");
  cursor.expect("=");
  const Range range = read_range(cursor);
  const double middle = range.is_relative ? (input->bounds.low + input->bounds.high) / 2 : 0;
  if (range.is_relative && (!std::isfinite(middle) || middle == 0))
    start.fail("a percentage needs a value before it, as in 5+-2%");
  *std::ranges::find(deck.unknowns, input->name, &Unknown::name) =
      unknown_of(*input, start.position(), is_constant, range.around(middle));
  return true;
}

void sort_assumptions(Deck& deck, bool adds_input_bounds) {
  Machine& machine = *deck.machine;
  std::map<std::string, const Unknown*> inputs;
  for (const Unknown& unknown : deck.unknowns) {
    const auto own = std::ranges::find(machine.variables, unknown.name, &Machine::Variable::name);
    if (own != machine.variables.end()) own->nominal = unknown.nominal;
    if (unknown.is_input()) inputs[unknown.name] = &unknown;
  }
  std::map<std::string, Unknown> tied;
  Position position;
  std::erase_if(machine.assumptions, [&](const Machine::Assumption& assumption) {
    std::set<std::string> names;
    collect_signals(assumption.truth, names);
    if (names.empty() || !std::ranges::all_of(names, [&](const std::string& name) { return inputs.contains(name); }))
      return false;
    const auto is_boolean = [&](const std::string& name) { return machine.find(name)->is_boolean; };
    if (std::ranges::all_of(names, is_boolean)) {
      machine.allowed = both(machine.allowed, assumption.truth);
      position = assumption.position;
      for (const std::string& name : names) tied[name] = *inputs[name];
      return true;
    }
    if (std::ranges::any_of(names, is_boolean) || !is_convex(assumption.truth)) return false;
    if (adds_input_bounds) deck.input_bounds.push_back({renamed(assumption.truth), assumption.position});
    return true;
  });
  std::vector<Unknown> booleans;
  for (const auto& entry : tied) booleans.push_back(entry.second);
  if (!find_allowed(machine.allowed, booleans, machine.fallback))
    throw Error(position, "no values of the Boolean inputs were found that meet every MUST");
}

}  // namespace setspice::netlist
