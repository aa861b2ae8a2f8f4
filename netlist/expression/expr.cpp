#include "netlist/expression/expr.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "netlist/text/diagnostics.hpp"

namespace setspice::netlist {

struct Expr::Node {
  Op op = Op::number;
  double number = 0;
  std::string name;
  std::vector<Expr> operands;
  std::vector<Point> points;
  std::size_t size = 1;
  std::size_t depth = 1;
  bool stepwise = false;
  bool affine = true;
  bool piecewise_linear = true;
  Source source = Source::circuit;
};

namespace {

using Op = Expr::Op;
using Continuation = std::function<Expr(double)>;

const std::map<std::string_view, double (*)(double)>& smooth_functions() {
  static const std::map<std::string_view, double (*)(double)> functions{
      {"sqrt", std::sqrt},
      {"exp", std::exp},
      {"log", std::log},
      {"log10", std::log10},
      {"sin", std::sin},
      {"cos", std::cos},
      {"tan", std::tan},
      {"asin", std::asin},
      {"acos", std::acos},
      {"atan", std::atan},
      {"sinh", std::sinh},
      {"cosh", std::cosh},
      {"tanh", std::tanh},
      {"asinh", std::asinh},
      {"acosh", std::acosh},
      {"atanh", std::atanh},
      {"positive part", [](double x) { return std::max(x, 0.0); }},
      {"negative part", [](double x) { return std::min(x, 0.0); }},
      {"one argument", [](double x) { return x; }},
  };
  return functions;
}

/// A tree of selections, with `then` of each value that a stepwise expression takes at its leaves.
Expr for_each_step(const Expr& steps, const Continuation& then) {
  if (const auto value = steps.constant()) return then(*value);
  if (steps.is_truth()) return select(steps, then(1), then(0));
  const std::vector<Expr>& parts = steps.operands();
  if (steps.op() == Op::select) return select(parts[0], for_each_step(parts[1], then), for_each_step(parts[2], then));
  const Expr rest = steps.op() == Op::sum ? sum({parts.begin() + 1, parts.end()}) : parts[1];
  return for_each_step(parts[0], [&](double first) {
    return for_each_step(rest,
                         [&](double other) { return then(steps.op() == Op::sum ? first + other : first * other); });
  });
}

/// The sum of many comparisons has too many cases to list.
bool has_few_steps(const Expr& a) {
  constexpr std::size_t most_terms = 8;
  return a.is_stepwise() && (a.op() != Op::sum || a.operands().size() <= most_terms);
}

Expr scale(double factor, const Expr& a) {
  if (const auto value = a.constant()) return factor * *value;
  if (factor == 0) return 0.0;
  if (factor == 1) return a;
  if (a.op() == Op::product) {
    if (const auto inner = a.operands()[0].constant()) return scale(factor * *inner, a.operands()[1]);
  }
  return Expr::node(Op::product, {factor, a});
}

Expr compare(Op op, const Expr& difference) {
  const auto holds = [op](double x) { return Expr(x < 0 || (x == 0 && op == Op::not_positive) ? 1.0 : 0.0); };
  return has_few_steps(difference) ? for_each_step(difference, holds) : Expr::node(op, {difference});
}

Expr join(Op op, const Expr& a, const Expr& b) {
  const bool neutral = op == Op::all;
  if (const auto value = a.constant()) return (*value != 0) == neutral ? b : a;
  if (const auto value = b.constant()) return (*value != 0) == neutral ? a : b;
  std::vector<Expr> parts = a.op() == op ? a.operands() : std::vector{a};
  parts.push_back(b);
  return Expr::node(op, std::move(parts));
}

}  // namespace

Expr::Expr(Node node) : node_(std::make_shared<const Node>(std::move(node))) {}

Expr::Expr(double number) : Expr(Node{.number = number, .stepwise = true}) {
  if (!std::isfinite(number)) throw Error({}, "the value is not a finite number");
}

Expr Expr::signal(std::string name) { return Expr(Node{.op = Op::signal, .name = std::move(name)}); }

/// No name in a deck has a space, so the key cannot be taken.
Expr Expr::unknown(Source source, const std::string& name) {
  return Expr(Node{.op = Op::signal, .name = (source == Source::input ? "~ " : "? ") + name, .source = source});
}

Expr Expr::node(Op op, std::vector<Expr> operands, std::string name, std::vector<Point> points) {
  const bool linear = op == Op::sum || (op == Op::product && operands[0].constant());
  Node node{op, 0, std::move(name), std::move(operands), std::move(points)};
  node.stepwise = linear || op == Op::select;
  node.affine = linear;
  node.piecewise_linear = linear || op >= Op::abs;
  for (const Expr& operand : node.operands) {
    node.size += operand.node_->size;
    node.depth = std::max(node.depth, operand.node_->depth + 1);
    node.stepwise = node.stepwise && operand.is_stepwise();
    node.affine = node.affine && operand.is_affine();
    node.piecewise_linear = node.piecewise_linear && operand.is_piecewise_linear();
  }
  node.stepwise = node.stepwise || op >= Op::negative;
  if (node.size > max_size) throw Error({}, fmt::format("the expression expands to over {} terms", max_size));
  if (node.depth > max_depth) throw Error({}, fmt::format("the expression is nested over {} deep", max_depth));
  return Expr(std::move(node));
}

Op Expr::op() const { return node_->op; }
std::optional<double> Expr::constant() const {
  return op() == Op::number ? std::optional(node_->number) : std::nullopt;
}
const std::string& Expr::name() const { return node_->name; }
Expr::Source Expr::source() const { return node_->source; }
std::string_view Expr::written_name() const {
  return std::string_view(name()).substr(source() == Source::circuit ? 0 : 2);
}
const std::vector<Expr>& Expr::operands() const { return node_->operands; }
const std::vector<Point>& Expr::points() const { return node_->points; }
bool Expr::is_stepwise() const { return node_->stepwise; }
bool Expr::is_affine() const { return node_->affine; }
bool Expr::is_piecewise_linear() const { return node_->piecewise_linear; }

std::optional<std::string> Expr::find_signal(std::string_view prefix) const {
  if (op() == Op::signal && name().starts_with(prefix)) return name();
  for (const Expr& operand : operands()) {
    if (auto found = operand.find_signal(prefix)) return found;
  }
  return {};
}

std::optional<std::string> Expr::find_signal(Source wanted) const {
  if (op() == Op::signal && source() == wanted) return std::string(written_name());
  for (const Expr& operand : operands()) {
    if (auto found = operand.find_signal(wanted)) return found;
  }
  return {};
}

Expr sum(const std::vector<Expr>& terms) {
  double offset = 0;
  std::vector<Expr> parts;
  for (const Expr& term : terms) {
    if (const auto value = term.constant()) {
      offset += *value;
    } else {
      parts.push_back(term);
    }
  }
  if (offset != 0 || parts.empty()) parts.emplace_back(offset);
  return parts.size() == 1 ? parts[0] : Expr::node(Op::sum, std::move(parts));
}

Expr operator+(const Expr& a, const Expr& b) { return sum({a, b}); }
Expr operator-(const Expr& a, const Expr& b) { return a + -b; }
Expr operator-(const Expr& a) { return scale(-1, a); }

Expr operator*(const Expr& a, const Expr& b) {
  if (const auto factor = a.constant()) return scale(*factor, b);
  if (const auto factor = b.constant()) return scale(*factor, a);
  if (!a.is_stepwise()) return b.is_stepwise() ? b * a : Expr::node(Op::product, {a, b});
  if (a.op() == Op::product) return a.operands()[0] * (a.operands()[1] * b);
  if (a.op() != Op::sum) return for_each_step(a, [&](double factor) { return scale(factor, b); });
  std::vector<Expr> terms;
  for (const Expr& term : a.operands()) terms.push_back(term * b);
  return sum(terms);
}

Expr operator/(const Expr& a, const Expr& b) {
  if (!has_few_steps(b)) return a.constant() == 0.0 ? a : Expr::node(Op::quotient, {a, b});
  return for_each_step(b, [&](double divisor) {
    if (divisor == 0) throw Error({}, "division by zero");
    const auto value = a.constant();
    return value ? Expr(*value / divisor) : scale(1 / divisor, a);
  });
}

Expr power(const Expr& base, const Expr& exponent) {
  const auto n = exponent.constant();
  if (!n) {
    if (!has_few_steps(exponent)) return Expr::node(Op::power, {absolute(base), exponent});
    return for_each_step(exponent, [&](double step) { return power(base, step); });
  }
  if (*n == 0) return 1.0;
  if (*n == 1) return base;
  const Expr size = *n == std::round(*n) ? base : absolute(base);
  if (!has_few_steps(size)) return Expr::node(Op::power, {size, exponent});
  return for_each_step(size, [&](double step) { return Expr(std::pow(step, *n)); });
}

bool is_smooth_function(std::string_view name) { return smooth_functions().contains(name); }

Expr smooth_function(std::string_view name, const Expr& operand) {
  if (!has_few_steps(operand)) return Expr::node(Op::function, {operand}, std::string(name));
  return for_each_step(operand, [&](double x) {
    const double y = smooth_functions().at(name)(x);
    if (!std::isfinite(y)) throw Error({}, fmt::format("{}({:g}) is not a finite number", name, x));
    return Expr(y);
  });
}

Expr absolute(const Expr& a) {
  if (!has_few_steps(a)) return Expr::node(Op::abs, {a});
  return for_each_step(a, [](double x) { return Expr(std::abs(x)); });
}

Expr maximum(const Expr& a, const Expr& b) {
  if (has_few_steps(a) && has_few_steps(b)) return select(less(a, b), b, a);
  return Expr::node(Op::maximum, {a, b});
}

Expr minimum(const Expr& a, const Expr& b) {
  if (has_few_steps(a) && has_few_steps(b)) return select(less(b, a), b, a);
  return Expr::node(Op::minimum, {a, b});
}

Expr clamp(const Expr& a, const Expr& low, const Expr& high) { return minimum(maximum(a, low), high); }

Expr table(const Expr& x, std::vector<Point> points, Ends ends) {
  if (points.empty()) throw Error({}, "the table has no points");
  if (points.front().x > points.back().x) std::ranges::reverse(points);
  if (!std::ranges::is_sorted(points, {}, &Point::x)) throw Error({}, "the table's x values must ascend or descend");
  const double reach = std::max({1.0, std::abs(points.front().x), std::abs(points.back().x)});
  if (ends == Ends::hold || points.size() == 1 || points[0].x == points[1].x) {
    points.insert(points.begin(), {points.front().x - reach, points.front().y});
  }
  if (ends == Ends::hold || points[points.size() - 2].x == points.back().x) {
    points.push_back({points.back().x + reach, points.back().y});
  }
  if (!has_few_steps(x)) return Expr::node(Op::table, {x}, {}, std::move(points));
  return for_each_step(x, [&](double at) {
    const auto right = std::ranges::lower_bound(points.begin() + 1, points.end() - 1, at, {}, &Point::x);
    const Point& left = *std::prev(right);
    return Expr(at == right->x ? right->y : left.y + (right->y - left.y) * (at - left.x) / (right->x - left.x));
  });
}

Expr less(const Expr& a, const Expr& b) { return compare(Op::negative, a - b); }
Expr less_equal(const Expr& a, const Expr& b) { return compare(Op::not_positive, a - b); }
Expr equal(const Expr& a, const Expr& b) { return both(less_equal(a, b), less_equal(b, a)); }
Expr both(const Expr& a, const Expr& b) { return join(Op::all, a, b); }
Expr either(const Expr& a, const Expr& b) { return join(Op::any, a, b); }

Expr negation(const Expr& truth) {
  if (const auto value = truth.constant()) return *value == 0 ? 1.0 : 0.0;
  if (truth.op() == Op::negative) return Expr::node(Op::not_positive, {-truth.operands()[0]});
  if (truth.op() == Op::not_positive) return Expr::node(Op::negative, {-truth.operands()[0]});
  std::vector<Expr> parts;
  for (const Expr& part : truth.operands()) parts.push_back(negation(part));
  return Expr::node(truth.op() == Op::all ? Op::any : Op::all, std::move(parts));
}

Expr select(const Expr& truth, const Expr& yes, const Expr& no) {
  if (const auto value = truth.constant()) return *value != 0 ? yes : no;
  if (yes.constant() && yes.constant() == no.constant()) return yes;
  const auto is_logic = [](const Expr& e) { return e.is_truth() || e.constant() == 0.0 || e.constant() == 1.0; };
  if (is_logic(yes) && is_logic(no)) return either(both(truth, yes), both(negation(truth), no));
  return Expr::node(Op::select, {truth, yes, no});
}

}  // namespace setspice::netlist
