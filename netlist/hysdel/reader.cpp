#include "netlist/hysdel/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "netlist/expression/substitution.hpp"
#include "netlist/hysdel/values.hpp"

namespace setspice::netlist::hysdel {
namespace {

using Kind = Node::Kind;
using Role = Machine::Variable::Role;

/// What a section of the implementation defines.
struct Purpose {
  Role role;
  std::optional<bool> is_boolean;
  std::string_view words;
};

const std::map<std::string, Purpose, std::less<>> purposes{
    {"AD", {Role::auxiliary, true, "an auxiliary BOOL"}},  {"LOGIC", {Role::auxiliary, true, "an auxiliary BOOL"}},
    {"DA", {Role::auxiliary, false, "an auxiliary REAL"}}, {"LINEAR", {Role::auxiliary, false, "an auxiliary REAL"}},
    {"CONTINUOUS", {Role::state, false, "a REAL state"}},  {"AUTOMATA", {Role::state, true, "a BOOL state"}},
    {"OUTPUT", {Role::output, {}, "an output"}},
};

class Reader {
 public:
  Reader(const SourceFile& file, const ParameterSource& parameters, Diagnostics& diagnostics)
      : parameters_(parameters), diagnostics_(diagnostics), values_(file, diagnostics) {}

  Machine read(const Node& system) {
    const Node& interface = system.operands[0];
    const Node& implementation = system.operands[1];
    if (interface.text != "INTERFACE" || implementation.text != "IMPLEMENTATION")
      throw Error(at(interface.text != "INTERFACE" ? interface : implementation),
                  "expected INTERFACE, and then IMPLEMENTATION");
    machine_ = {std::string(system.text), "HYSDEL"};
    check_names(interface, {"STATE", "INPUT", "OUTPUT", "PARAMETER"});
    check_names(implementation, {"AUX", "AD", "LOGIC", "DA", "LINEAR", "CONTINUOUS", "AUTOMATA", "OUTPUT", "MUST"});
    const std::size_t known = diagnostics_.errors();
    each_item(interface, "PARAMETER", [this](const Node& item, bool is_boolean) { add_parameter(item, is_boolean); });
    if (const auto gap = values_.find("MLD_epsilon")) machine_.gap = gap->expression.constant().value_or(machine_.gap);
    declare(interface, "STATE", Role::state);
    declare(interface, "INPUT", Role::input);
    declare(interface, "OUTPUT", Role::output);
    declare(implementation, "AUX", Role::auxiliary);
    for (const Node& section : implementation.operands) {
      if (section.text != "MUST" && !purposes.contains(section.text)) continue;
      for (const Node& statement : section.operands)
        diagnostics_.attempt(at(statement), [&] { add_statement(section.text, statement); });
    }
    if (diagnostics_.errors() == known) settle_undefined();
    return std::move(machine_);
  }

 private:
  Position at(const Node& node) const { return values_.position(node.text); }

  void check_names(const Node& block, const std::vector<std::string>& known) const {
    for (const Node& section : block.operands) {
      if (std::ranges::count(known, section.text) > 0) continue;
      diagnostics_.error(at(section), fmt::format("{} has no section {}", block.text, section.text),
                         suggest(section.text, known));
    }
  }

  void each_item(const Node& block, std::string_view name, const std::function<void(const Node&, bool)>& add) const {
    for (const Node& section : block.operands) {
      if (section.text != name) continue;
      for (const Node& declaration : section.operands) {
        if (declaration.kind != Kind::list) {
          diagnostics_.error(at(declaration), "expected REAL or BOOL");
          continue;
        }
        for (const Node& item : declaration.operands)
          diagnostics_.attempt(at(item), [&] { add(item, declaration.text == "BOOL"); });
      }
    }
  }

  void add_parameter(const Node& item, bool is_boolean) {
    const std::string name(item.text);
    std::optional<Expr> own;
    for (const Node& part : item.operands) {
      if (part.kind == Kind::bounds) continue;
      // After an error it still gets a value, so that its uses are not reported too.
      own = 1.0;
      diagnostics_.attempt(at(part), [&] { own = values_.evaluate(part, is_boolean); });
    }
    const std::optional<Expr> value = parameters_(name, own);
    if (!value) machine_.open_parameters.push_back(name);
    const Expr number = value.value_or(1.0);
    values_.define(item.text, Value{is_boolean ? less(0.5, number) : number, is_boolean});
  }

  /// HYSDEL 1 writes the two ends in either order.
  Machine::Bounds bounds_of(const Node& node, std::size_t count) const {
    if (node.operands.size() != count)
      throw Error(at(node), count == 2 ? "expected [min, max]" : "expected [max, min, eps]");
    const double first = values_.constant(node.operands[0]);
    const double second = values_.constant(node.operands[1]);
    if (count == 2 && first > second && machine_.open_parameters.empty())
      throw Error(at(node), fmt::format("the range is empty: {:g} is above {:g}", first, second));
    return {std::min(first, second), std::max(first, second)};
  }

  void declare(const Node& block, std::string_view section, Role role) {
    each_item(block, section, [&](const Node& item, bool is_boolean) {
      if (machine_.variables.size() == Machine::max_variables) throw Error({}, "the model has over 5,000 variables");
      Machine::Variable variable{std::string(item.text), at(item), role, is_boolean};
      if (variable.name == "time") throw Error({}, "time is the name of the run's own time", "rename the variable");
      if (is_boolean) variable.bounds = {0, 1};
      values_.define(item.text,
                     role == Role::output
                         ? std::nullopt
                         : std::optional(Value{is_boolean ? variable.truth() : variable.signal(), is_boolean}));
      places_[variable.name] = machine_.variables.size();
      machine_.variables.push_back(variable);
      for (const Node& part : item.operands) {
        if (part.kind != Kind::bounds) throw Error(at(part), "only a parameter is declared with a value");
        if (is_boolean) throw Error(at(part), "a BOOL has no bounds");
        machine_.variables.back().bounds = bounds_of(part, 2);
      }
    });
  }

  Expr choose(const Node& choice, Machine::Variable& variable) const {
    std::vector<Expr> values;
    for (const Node& part : std::span(choice.operands).subspan(1)) {
      if (part.kind == Kind::bounds) variable.hints.at(values.size() - 1) = bounds_of(part, 3);
      if (part.kind != Kind::bounds) values.push_back(values_.evaluate(part, false));
    }
    return select(values_.evaluate(choice.operands[0], true), values[0], values.size() > 1 ? values[1] : 0.0);
  }

  void add_statement(std::string_view section, const Node& statement) {
    if (statement.kind != Kind::statement) throw Error({}, "variables are declared in INTERFACE or in AUX");
    const Node& value = statement.operands[0];
    if (section == "MUST") {
      if (!statement.text.empty()) throw Error({}, "MUST takes conditions, not definitions", "compare with <= or >=");
      return machine_.assumptions.push_back({values_.evaluate(value, true), at(value)});
    }
    if (statement.text.empty()) throw Error(at(value), "expected a name and =");
    const auto place = places_.find(statement.text);
    if (place == places_.end())
      throw Error({}, fmt::format("{} is not a declared variable", statement.text),
                  suggest(statement.text, keys_of(places_)));
    Machine::Variable& variable = machine_.variables[place->second];
    const Purpose& purpose = purposes.find(section)->second;
    if (variable.role != purpose.role || variable.is_boolean != purpose.is_boolean.value_or(variable.is_boolean))
      throw Error({}, fmt::format("{} defines {}, and {} is none", section, purpose.words, variable.name));
    if (variable.value) throw Error({}, fmt::format("{} is defined twice", variable.name));
    variable.position = at(statement);
    variable.value = section == "DA" && value.kind == Kind::choice ? choose(value, variable)
                                                                   : values_.evaluate(value, variable.is_boolean);
    if (statement.operands.size() == 1) return;
    if (section != "AD") throw Error(at(statement.operands[1]), "only AD and DA take bounds");
    variable.hints[0] = bounds_of(statement.operands[1], 3);
    variable.gap = std::abs(values_.constant(statement.operands[1].operands[2]));
  }

  void settle_undefined() {
    std::set<std::string> used;
    for (const Machine::Variable& variable : machine_.variables) collect_signals(variable.value.value_or(0.0), used);
    for (const Machine::Assumption& assumption : machine_.assumptions) collect_signals(assumption.truth, used);
    std::erase_if(machine_.variables, [&](const Machine::Variable& variable) {
      if (variable.value || variable.role == Role::input || variable.role == Role::state) return false;
      const std::string message = fmt::format("{} is never defined", variable.name);
      if (used.contains(variable.name))
        diagnostics_.error(variable.position, message, "if it is free, make it an INPUT");
      if (!used.contains(variable.name)) diagnostics_.warn(variable.position, message);
      return true;
    });
    for (Machine::Variable& variable : machine_.variables) {
      if (variable.value || variable.role != Role::state) continue;
      diagnostics_.warn(variable.position,
                        fmt::format("the state {} has no update, so it keeps its value", variable.name));
      variable.value = variable.is_boolean ? variable.truth() : variable.signal();
    }
  }

  const ParameterSource& parameters_;
  Diagnostics& diagnostics_;
  Evaluator values_;
  Machine machine_;
  std::map<std::string, std::size_t, std::less<>> places_;
};

}  // namespace

Machine read(const SourceFile& file, const ParameterSource& parameters, Diagnostics& diagnostics) {
  Machine machine;
  diagnostics.attempt({&file, SourceFile::whole},
                      [&] { machine = Reader(file, parameters, diagnostics).read(parse(file)); });
  return machine;
}

}  // namespace setspice::netlist::hysdel
