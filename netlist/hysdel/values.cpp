#include "netlist/hysdel/values.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numbers>

namespace setspice::netlist::hysdel {
namespace {

using Kind = Node::Kind;

bool is_arrow(std::string_view symbol) { return symbol == "->" || symbol == "<-" || symbol == "<->"; }

}  // namespace

void Evaluator::define(std::string_view name, std::optional<Value> value) {
  if (!names_.emplace(name, std::move(value)).second)
    throw Error(position(name), fmt::format("{} is declared twice", name));
}

std::optional<Value> Evaluator::find(std::string_view name) const {
  const auto found = names_.find(name);
  return found != names_.end() ? found->second : std::nullopt;
}

Expr Evaluator::evaluate(const Node& node, bool is_boolean) const try {
  const Value value = resolve(node);
  if (value.is_boolean && !is_boolean) throw Error({}, "expected a real value, not a Boolean", "(REAL b) is 0 or 1");
  if (!value.is_boolean && is_boolean)
    throw Error({}, "expected a Boolean, not a real value", "compare it, as in x <= 0");
  return value.expression;
} catch (const Error& error) {
  if (error.position().file != nullptr) throw;
  throw Error(position(node.text), error.what(), error.hint());
}

double Evaluator::constant(const Node& node) const {
  const auto value = evaluate(node, false).constant();
  if (!value)
    throw Error(position(node.text), "this must be a constant", "it cannot depend on a variable or a tolerance");
  return *value;
}

Value Evaluator::resolve(const Node& node) const {
  if (node.kind == Kind::number) {
    double value = 0;
    if (std::from_chars(node.text.begin(), node.text.end(), value).ec != std::errc{})
      throw Error(position(node.text), fmt::format("{} is out of range", node.text));
    return {value};
  }
  if (node.kind == Kind::name) return name(node);
  if (node.kind == Kind::call) return call(node);
  if (node.kind == Kind::group) return resolve(node.operands[0]);
  if (node.kind == Kind::prefix) return prefix(node);
  if (node.kind != Kind::chain) throw Error({}, "IF belongs in a DA section");
  const std::string_view symbol = node.operators[0];
  if (symbol == "<=" || symbol == ">=") {
    if (node.operands.size() > 2) throw Error(position(node.operators[1]), "comparisons cannot be chained");
    const Expr left = evaluate(node.operands[0], false);
    const Expr right = evaluate(node.operands[1], false);
    return {symbol == "<=" ? less_equal(left, right) : less_equal(right, left), true};
  }
  const bool is_logic = is_arrow(symbol) || symbol[0] == '|' || symbol[0] == '&';
  return {is_logic ? logic(node) : arithmetic(node), is_logic};
}

Value Evaluator::name(const Node& node) const {
  if (const auto found = names_.find(node.text); found != names_.end()) {
    if (!found->second)
      throw Error(position(node.text), fmt::format("{} is an output, which no expression may use", node.text));
    return *found->second;
  }
  if (node.text == "TRUE" || node.text == "FALSE") return {node.text == "TRUE" ? 1.0 : 0.0, true};
  if (node.text == "pi") return {std::numbers::pi};
  if (node.text == "MLD_epsilon") return {Machine().gap};
  throw Error(position(node.text), fmt::format("{} is not declared", node.text), suggest(node.text, keys_of(names_)));
}

Value Evaluator::call(const Node& node) const {
  if (node.text == "REAL") return {evaluate(node.operands[0], true)};
  if (names_.contains(node.text))
    throw Error(position(node.text), "vectors and matrices are HYSDEL 3, which setspice does not read");
  const std::vector<std::string> functions{"exp", "log", "sqrt", "sin", "cos"};
  if (std::ranges::count(functions, node.text) == 0)
    throw Error(position(node.text), fmt::format("HYSDEL has no function {}()", node.text),
                suggest(node.text, functions));
  return {smooth_function(node.text, constant(node.operands[0]))};
}

Value Evaluator::prefix(const Node& node) const {
  const bool is_boolean = node.operators[0] == "~" || node.operators[0] == "!";
  Expr value = evaluate(node.operands[0], is_boolean);
  for (const std::string_view symbol : node.operators) {
    if ((symbol == "~" || symbol == "!") != is_boolean)
      throw Error(position(symbol), "a value cannot be both real and Boolean");
    if (symbol != "+") value = is_boolean ? negation(value) : -value;
  }
  return {value, is_boolean};
}

Expr Evaluator::logic(const Node& node) const {
  const auto is_implication = [](const Node& part) { return part.kind == Kind::chain && is_arrow(part.operators[0]); };
  if (node.operators[0][0] == '|' && std::ranges::any_of(node.operands, is_implication)) {
    diagnostics_->warn(position(node.operators[0]),
                       "in HYSDEL the arrows bind tighter than |, so a | b -> c is a | (b -> c)", "add parentheses");
  }
  if (node.operators.size() > 1 && node.operators[0] == "->")
    diagnostics_->warn(position(node.operators[1]), "in HYSDEL a -> b -> c is (a -> b) -> c", "add parentheses");
  Expr result = evaluate(node.operands[0], true);
  for (std::size_t i = 1; i < node.operands.size(); ++i) {
    const std::string_view symbol = node.operators[i - 1];
    const Expr next = evaluate(node.operands[i], true);
    if (!is_arrow(symbol)) {
      result = symbol[0] == '&' ? both(result, next) : either(result, next);
    } else {
      result = both(symbol.ends_with('>') ? either(negation(result), next) : 1.0,
                    symbol.starts_with('<') ? either(result, negation(next)) : 1.0);
    }
  }
  return result;
}

Expr Evaluator::arithmetic(const Node& node) const {
  std::vector<Expr> values;
  for (const Node& part : node.operands) values.push_back(evaluate(part, false));
  if (node.operators[0] == "+" || node.operators[0] == "-") {
    for (std::size_t i = 1; i < values.size(); ++i) values[i] = node.operators[i - 1] == "-" ? -values[i] : values[i];
    return sum(values);
  }
  if (node.operators[0] == "^" && values.size() > 2)
    diagnostics_->warn(position(node.operators[1]), "in HYSDEL a^b^c is (a^b)^c", "add parentheses");
  Expr result = values[0];
  for (std::size_t i = 1; i < values.size(); ++i) {
    const std::string_view symbol = node.operators[i - 1];
    if (symbol == "^" && result.constant() < 0.0 && result.constant() &&
        values[i].constant() != std::round(values[i].constant().value_or(0)))
      throw Error(position(symbol), "a negative number has no fractional power");
    result = symbol == "*" ? result * values[i] : symbol == "/" ? result / values[i] : power(result, values[i]);
    if (!result.is_piecewise_linear())
      throw Error(position(symbol), "this is not linear in the variables and the tolerances");
  }
  return result;
}

}  // namespace setspice::netlist::hysdel
