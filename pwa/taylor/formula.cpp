#include "pwa/taylor/formula.hpp"

#include <algorithm>
#include <array>
#include <numbers>
#include <stdexcept>

namespace setspice::pwa {
namespace {

using Dual = Formula::Dual;

struct Function {
  std::string_view name;
  Dual (*at)(double);
};

double square(double x) { return x * x; }

// clang-format off
constexpr std::array functions{
    Function{"abs", [](double x) { return Dual{std::abs(x), x < 0 ? -1.0 : 1.0}; }},
    Function{"sqrt", [](double x) { return Dual{std::sqrt(x), 0.5 / std::sqrt(std::max(x, 1e-30))}; }},
    Function{"exp", [](double x) { const double y = std::exp(x); return Dual{y, y}; }},
    Function{"log", [](double x) { return Dual{std::log(x), 1 / x}; }},
    Function{"log10", [](double x) { return Dual{std::log10(x), std::numbers::log10e / x}; }},
    Function{"sin", [](double x) { return Dual{std::sin(x), std::cos(x)}; }},
    Function{"cos", [](double x) { return Dual{std::cos(x), -std::sin(x)}; }},
    Function{"tan", [](double x) { return Dual{std::tan(x), 1 / square(std::cos(x))}; }},
    Function{"asin", [](double x) { return Dual{std::asin(x), 1 / std::sqrt(1 - x * x)}; }},
    Function{"acos", [](double x) { return Dual{std::acos(x), -1 / std::sqrt(1 - x * x)}; }},
    Function{"atan", [](double x) { return Dual{std::atan(x), 1 / (1 + x * x)}; }},
    Function{"sinh", [](double x) { return Dual{std::sinh(x), std::cosh(x)}; }},
    Function{"cosh", [](double x) { return Dual{std::cosh(x), std::sinh(x)}; }},
    Function{"tanh", [](double x) { return Dual{std::tanh(x), 1 / square(std::cosh(x))}; }},
    Function{"asinh", [](double x) { return Dual{std::asinh(x), 1 / std::sqrt(x * x + 1)}; }},
    Function{"acosh", [](double x) { return Dual{std::acosh(x), 1 / std::sqrt(x * x - 1)}; }},
    Function{"atanh", [](double x) { return Dual{std::atanh(x), 1 / (1 - x * x)}; }},
};
// clang-format on

/// The chain rule, where a constant operand keeps an infinite outer slope from making a NaN.
double chain(double outer, double inner) { return inner == 0 ? 0 : outer * inner; }

Dual combine(Formula::Op op, Dual a, Dual b) {
  using Op = Formula::Op;
  switch (op) {
    case Op::sum:
      return {a.value + b.value, a.slope + b.slope};
    case Op::product:
      return {a.value * b.value, chain(b.value, a.slope) + chain(a.value, b.slope)};
    case Op::quotient:
      return {a.value / b.value, (a.slope - chain(a.value / b.value, b.slope)) / b.value};
    case Op::power: {
      const double y = std::pow(a.value, b.value);
      const double base = a.value == 0 && b.value < 1 ? 1e-30 : a.value;
      return {y, chain(b.value * std::pow(base, b.value - 1), a.slope) + chain(y * std::log(base), b.slope)};
    }
    case Op::maximum:
      return a.value < b.value ? b : a;
    case Op::minimum:
      return b.value < a.value ? b : a;
    case Op::less:
      return {a.value < b.value ? 1.0 : 0.0, 0};
    default:
      return {a.value <= b.value ? 1.0 : 0.0, 0};
  }
}

}  // namespace

Formula Formula::number(double value) {
  Formula result;
  result.number_ = value;
  return result;
}

Formula Formula::argument(std::size_t index) {
  Formula result(Op::argument, {});
  result.index_ = index;
  return result;
}

Formula Formula::function(std::string_view name, Formula operand) {
  const auto* const found = std::ranges::find(functions, name, &Function::name);
  if (found == functions.end()) throw std::logic_error("a formula names an unknown function");
  Formula result(Op::function, {std::move(operand)});
  result.index_ = static_cast<std::size_t>(found - functions.begin());
  return result;
}

std::string_view Formula::function_name() const { return functions[index_].name; }

Dual Formula::evaluate(Row arguments, std::size_t by) const {
  if (op_ == Op::number) return {number_, 0};
  if (op_ == Op::argument) return {arguments[index_], index_ == by ? 1.0 : 0.0};
  Dual result = operands_.front().evaluate(arguments, by);
  if (op_ == Op::select) {  // a solver steps a little past a threshold before it sees it
    const std::size_t chosen = std::abs(result.value) > 1e-9 ? 1 : 2;
    result = operands_[chosen].evaluate(arguments, by);
    return std::isnan(result.value) ? operands_[3 - chosen].evaluate(arguments, by) : result;
  }
  if (op_ == Op::function) {
    const Dual outer = functions[index_].at(result.value);
    return {outer.value, chain(outer.slope, result.slope)};
  }
  for (std::size_t i = 1; i < operands_.size(); ++i)
    result = combine(op_, result, operands_[i].evaluate(arguments, by));
  return result;
}

}  // namespace setspice::pwa
