#include "pwa/taylor/straight_line_program.hpp"

#include <algorithm>

namespace setspice::pwa {
namespace {

/// The slopes of squares, quotients and roots have these exponents.
double power_of(double x, double exponent) {
  if (exponent == 1 || exponent == 2) return exponent == 1 ? x : x * x;
  if (exponent == -1 || exponent == -2) return 1 / (exponent == -1 ? x : x * x);
  if (std::abs(exponent) == 0.5) return exponent > 0 ? std::sqrt(x) : 1 / std::sqrt(x);
  return std::pow(x, exponent);
}

}  // namespace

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
  const std::vector<Formula>& operands = operation.operands();
  if (operands.size() != 2) return {};
  const bool has_a = operands[0].op() == Op::argument;
  const bool has_b = operands[1].op() == Op::argument;
  if (!has_a && !has_b) return {};
  const auto choose = [&](Kind of_both, Kind of_first, Kind of_second) {
    return Shortcut{has_a && has_b ? of_both
                    : has_a        ? of_first
                                   : of_second,
                    operands[has_a ? 0 : 1].index(), operands[1].index(), operands[has_a ? 1 : 0].value()};
  };
  // clang-format off
  switch (operation.op()) {
    case Op::sum: return choose(Kind::sum, Kind::plus, Kind::plus);
    case Op::product: return choose(Kind::product, Kind::times, Kind::times);
    case Op::quotient: return choose(Kind::quotient, Kind::over, Kind::under);
    case Op::power: return choose(Kind::none, Kind::power, Kind::none);
    case Op::maximum: return choose(Kind::none, Kind::at_least, Kind::none);
    case Op::minimum: return choose(Kind::none, Kind::at_most, Kind::none);
    default: return {};
  }
  // clang-format on
}

void StraightLineProgram::run(Vector& slots, std::size_t end) const {
  using Kind = Shortcut::Kind;
  std::size_t next = slots.size();
  slots.resize(std::max(end, next));
  for (; next < end; ++next) {
    const auto& [kind, a, b, number] = shortcuts_[next - arguments_];
    const double x = slots[a];
    double& y = slots[next];
    // clang-format off
    switch (kind) {
      case Kind::plus: y = x + number; break;
      case Kind::times: y = x * number; break;
      case Kind::sum: y = x + slots[b]; break;
      case Kind::product: y = x * slots[b]; break;
      case Kind::quotient: y = x / slots[b]; break;
      case Kind::over: y = x / number; break;
      case Kind::under: y = number / x; break;
      case Kind::power: y = power_of(x, number); break;
      case Kind::at_least: y = std::max(x, number); break;
      case Kind::at_most: y = std::min(x, number); break;
      case Kind::none: y = operations_[next - arguments_](slots); break;
    }
    // clang-format on
  }
}

}  // namespace setspice::pwa
