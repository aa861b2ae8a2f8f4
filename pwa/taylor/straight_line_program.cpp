#include "pwa/taylor/straight_line_program.hpp"

#include <algorithm>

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
  shortcuts_.push_back(shortcut_of(operations_.back()));
  return entry->second;
}

StraightLineProgram::Shortcut StraightLineProgram::shortcut_of(const Formula& operation) {
  using Op = Formula::Op;
  using Kind = Shortcut::Kind;
  Shortcut own;
  std::vector<std::size_t> slots;
  for (const Formula& operand : operation.operands()) {
    if (operand.op() == Op::argument) slots.push_back(operand.index());
    if (operand.op() == Op::number && operation.op() == Op::sum) own.offset += operand.value();
    if (operand.op() == Op::number && operation.op() == Op::product) own.factor *= operand.value();
  }
  if (slots.empty() || slots.size() > 2) return own;
  std::tie(own.a, own.b) = std::pair(slots.front(), slots.back());
  if (operation.op() == Op::sum) own.kind = slots.size() == 1 ? Kind::scaled : Kind::sum;
  if (operation.op() == Op::product) own.kind = slots.size() == 1 ? Kind::scaled : Kind::product;
  if (operation.op() == Op::quotient && slots.size() == 2) own.kind = Kind::quotient;
  return own;
}

void StraightLineProgram::run(Vector& slots, std::size_t end) const {
  using Kind = Shortcut::Kind;
  std::size_t next = slots.size();
  slots.resize(std::max(end, next));
  for (; next < end; ++next) {
    const auto& [kind, a, b, factor, offset] = shortcuts_[next - arguments_];
    slots[next] = kind == Kind::product    ? factor * slots[a] * slots[b]
                  : kind == Kind::scaled   ? factor * slots[a] + offset
                  : kind == Kind::sum      ? slots[a] + slots[b] + offset
                  : kind == Kind::quotient ? slots[a] / slots[b]
                                           : operations_[next - arguments_](slots);
  }
}

}  // namespace setspice::pwa
