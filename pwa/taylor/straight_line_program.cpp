#include "pwa/taylor/straight_line_program.hpp"

namespace setspice::pwa {

std::size_t StraightLineProgram::add(const Formula& formula) {
  using Op = Formula::Op;
  if (formula.op() == Op::argument) return formula.index();
  std::vector<Operand> key;
  std::vector<Formula> operands;
  if (formula.op() == Op::number) key.emplace_back(true, formula.value());
  for (const Formula& operand : formula.operands()) {
    const bool is_number = operand.op() == Op::number;
    operands.push_back(is_number ? operand : Formula::argument(add(operand)));
    key.emplace_back(is_number, is_number ? operand.value() : static_cast<double>(operands.back().index()));
  }
  const auto [entry, is_new] = slots_.try_emplace({formula.op(), formula.index(), std::move(key)}, size());
  if (!is_new) return entry->second;
  operations_.push_back(formula.op() == Op::number     ? formula
                        : formula.op() == Op::function ? Formula::function(formula.function_name(), operands[0])
                                                       : Formula(formula.op(), std::move(operands)));
  return entry->second;
}

}  // namespace setspice::pwa
