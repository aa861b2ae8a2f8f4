#include "pwa/taylor/formula_rewriting.hpp"

#include <algorithm>

namespace setspice::pwa {

using Op = Formula::Op;

Formula with_operands(const Formula& operation, std::vector<Formula> operands) {
  return operation.op() == Op::function ? Formula::function(operation.function_name(), std::move(operands[0]))
                                        : Formula(operation.op(), std::move(operands));
}

Formula substituted(const Formula& formula, const std::vector<Formula>& arguments) {
  if (formula.op() == Op::argument) return arguments[formula.index()];
  if (formula.operands().empty()) return formula;
  std::vector<Formula> operands;
  for (const Formula& operand : formula.operands()) operands.push_back(substituted(operand, arguments));
  const bool is_constant = std::ranges::count(operands, Op::number, &Formula::op) == std::ssize(operands);
  const Formula result = with_operands(formula, std::move(operands));
  return is_constant ? Formula::number(result({})) : result;
}

}  // namespace setspice::pwa
