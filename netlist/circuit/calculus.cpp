#include "netlist/circuit/calculus.hpp"

#include <fmt/core.h>

#include <cmath>

namespace setspice::netlist {
namespace {

using Polynomial = Calculus::Polynomial;
using Rational = std::pair<Polynomial, Polynomial>;

constexpr std::size_t highest_degree = 32;
constexpr double leak = 1e-9;

Polynomial times(const Polynomial& a, const Polynomial& b) {
  if (a.size() + b.size() > highest_degree + 2) throw Error({}, "the transfer function has a degree above 32");
  Polynomial product(a.size() + b.size() - 1);
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j) product[i + j] = product[i + j] + a[i] * b[j];
  }
  return product;
}

Rational times(const Rational& a, const Rational& b) { return {times(a.first, b.first), times(a.second, b.second)}; }

Rational plus(const Rational& a, const Rational& b) {
  Polynomial sum = times(a.first, b.second);
  const Polynomial more = times(b.first, a.second);
  sum.resize(std::max(sum.size(), more.size()));
  for (std::size_t i = 0; i < more.size(); ++i) sum[i] = sum[i] + more[i];
  return {sum, times(a.second, b.second)};
}

}  // namespace

std::string Calculus::new_name(std::string_view kind) const {
  return fmt::format("{}#{}{}", owner_, kind, circuit_.elements.size());
}

std::string Calculus::add_state(std::string_view kind, double capacitance, std::optional<double> start) {
  std::string node = new_name(kind);
  circuit_.elements.push_back({node, position_, node, std::string(ground), Capacitor{capacitance, start}});
  if (start) circuit_.held.push_back(node);
  return node;
}

void Calculus::charge(const std::string& node, const Expr& current) {
  circuit_.elements.push_back(
      {node + "_in", position_, std::string(ground), node, Controlled{Quantity::current, current}});
}

Expr Calculus::derivative(const Expr& value) {
  constexpr double scale = 1e-6;  // so that the current has a usual size
  if (is_of_tolerances(value)) return 0.0;
  const std::string name = new_name("rate");
  circuit_.elements.push_back(
      {name, position_, std::string(ground), std::string(ground), StoredLaw{Quantity::current, value, scale}});
  return current(name) / scale;
}

Expr Calculus::integral(const Expr& value, double start) {
  const std::string node = add_state("integral", 1, start);
  charge(node, value - leak * voltage(node));
  return voltage(node);
}

Expr Calculus::integral(const Expr& value, double start, double low, double high) {
  constexpr double stiffness = 1e9;  // per second, with which it is brought back to a limit
  const std::string node = add_state("integral", 1, start);
  Expr limited = clamp(voltage(node), low, high);
  charge(node, value - leak * voltage(node) -
                   stiffness * (maximum(voltage(node) - high, 0.0) + minimum(voltage(node) - low, 0.0)));
  return limited;
}

/// With s = w p, where w is the mean size of the poles, the states x, p x, p^2 x, ... are all of the input's size.
Expr Calculus::filtered(const Expr& value, Polynomial numerator, Polynomial denominator, const SignalValues& nominal) {
  const auto size = [&](const Expr& coefficient) {
    return std::abs(substitute(coefficient, nominal).constant().value_or(0));
  };
  for (Polynomial* polynomial : {&numerator, &denominator}) {
    while (!polynomial->empty() && polynomial->back().constant() == 0.0) polynomial->pop_back();
  }
  if (denominator.empty() || size(denominator.back()) == 0)
    throw Error({}, "the denominator of the transfer function is 0");
  if (numerator.size() > denominator.size())
    throw Error({}, "the transfer function has more zeros than poles",
                "add a pole far above the frequencies of interest");
  const std::size_t n = denominator.size() - 1;
  numerator.resize(n + 1);
  std::size_t lowest = 0;
  while (size(denominator[lowest]) == 0) ++lowest;
  const double w =
      lowest == n ? 1 : std::pow(size(denominator[lowest]) / size(denominator[n]), 1 / static_cast<double>(n - lowest));
  const auto scaled = [&](const Expr& coefficient, std::size_t i) {
    return coefficient / denominator[n] / std::pow(w, n - i);
  };
  std::vector<std::string> nodes;
  for (std::size_t i = 0; i < n; ++i)
    nodes.push_back(add_state("state", 1 / w, i < lowest ? std::optional(0.0) : std::nullopt));
  Expr highest = value;
  Expr output;
  for (std::size_t i = 0; i < n; ++i) {
    highest = highest - scaled(denominator[i], i) * voltage(nodes[i]);
    output = output + scaled(numerator[i], i) * voltage(nodes[i]);
  }
  for (std::size_t i = 0; i < n; ++i)
    charge(nodes[i], (i + 1 < n ? voltage(nodes[i + 1]) : highest) - (i < lowest ? leak / w : 0) * voltage(nodes[i]));
  return output + scaled(numerator[n], n) * highest;
}

Rational Calculus::rational(const Expr& function, const std::string& s) {
  using Op = Expr::Op;
  const std::vector<Expr>& parts = function.operands();
  if (is_of_tolerances(function)) return {{function}, {1.0}};
  if (function.op() == Op::signal && function.name() == s) return {{0.0, 1.0}, {1.0}};
  const double exponent = function.op() == Op::power ? parts[1].constant().value_or(0.5) : 0;
  if (exponent != std::round(exponent) || std::abs(exponent) > highest_degree || function.op() < Op::sum ||
      function.op() > Op::power)
    throw Error({}, "setspice can only model a transfer function that is a ratio of polynomials in s");
  Rational result = rational(parts[0], s);
  const Rational base = result;
  for (int k = 1; k < std::abs(exponent); ++k) result = times(result, base);
  if (exponent < 0) std::swap(result.first, result.second);
  for (std::size_t i = 1; i < parts.size() && function.op() != Op::power; ++i) {
    Rational next = rational(parts[i], s);
    if (function.op() == Op::quotient) std::swap(next.first, next.second);
    result = function.op() == Op::sum ? plus(result, next) : times(result, next);
  }
  return result;
}

}  // namespace setspice::netlist
