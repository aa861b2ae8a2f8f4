#include "netlist/expression/substitution.hpp"

#include <algorithm>
#include <numeric>

namespace setspice::netlist {
namespace {

using Op = Expr::Op;

Expr rebuilt(const Expr& e, const std::vector<Expr>& parts) {
  // clang-format off
  switch (e.op()) {
    case Op::sum: return sum(parts);
    case Op::product: return parts[0] * parts[1];
    case Op::quotient: return parts[0] / parts[1];
    case Op::power: return power(parts[0], parts[1]);
    case Op::function: return smooth_function(e.name(), parts[0]);
    case Op::abs: return absolute(parts[0]);
    case Op::maximum: return maximum(parts[0], parts[1]);
    case Op::minimum: return minimum(parts[0], parts[1]);
    case Op::table: return table(parts[0], e.points(), Ends::extrapolate);
    case Op::select: return select(parts[0], parts[1], parts[2]);
    case Op::negative: return less(parts[0], 0.0);
    case Op::not_positive: return less_equal(parts[0], 0.0);
    default: return std::accumulate(parts.begin() + 1, parts.end(), parts[0], e.op() == Op::all ? both : either);
  }
  // clang-format on
}

}  // namespace

Expr substitute(const Expr& expression, const SignalValues& values) {
  if (values.empty()) return expression;
  if (expression.op() == Op::signal) {
    const auto found = values.find(expression.name());
    return found == values.end() ? expression : found->second;
  }
  const std::vector<Expr>& operands = expression.operands();
  std::vector<Expr> parts;
  for (const Expr& operand : operands) {
    parts.push_back(substitute(operand, values));
    // A branch that is not taken may divide by zero.
    if (const auto truth = parts[0].constant(); truth && expression.op() == Op::select)
      return substitute(operands[*truth != 0 ? 1 : 2], values);
  }
  const bool is_same = std::ranges::equal(parts, operands, {}, &Expr::identity, &Expr::identity);
  return is_same ? expression : rebuilt(expression, parts);
}

void collect_signals(const Expr& expression, std::set<std::string>& names) {
  if (expression.op() == Op::signal) names.insert(expression.name());
  for (const Expr& operand : expression.operands()) collect_signals(operand, names);
}

bool is_of_tolerances(const Expr& expression) {
  if (expression.op() == Op::signal) return expression.source() == Expr::Source::tolerance;
  return std::ranges::all_of(expression.operands(), is_of_tolerances);
}

}  // namespace setspice::netlist
