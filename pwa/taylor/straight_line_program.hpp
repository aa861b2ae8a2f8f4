#pragma once

#include <map>
#include <tuple>

#include "pwa/taylor/enclose.hpp"

namespace setspice::pwa {

/// Formulas of the same arguments as one list of operations, in which whatever they share stands once.
/// Its slots are the arguments, and then the result of each operation.
class StraightLineProgram {
 public:
  explicit StraightLineProgram(std::size_t arguments = 0) : arguments_(arguments) {}

  /// The slot of its value.
  std::size_t add(const Formula& formula);
  std::size_t size() const { return arguments_ + operations_.size(); }

  /// Appends to the slots until there are `end` of them.
  void run(Vector& slots, std::size_t end) const;
  void run(std::vector<AffineForm>& slots, std::size_t end) const {
    slots.reserve(end);
    while (slots.size() < end) slots.push_back(enclose(operations_[slots.size() - arguments_], slots));
  }

 private:
  /// An operand is a number, or else a slot.
  using Operand = std::pair<bool, double>;

  /// The commonest operations, of the slots `a` and `b` and a number, in a form that is quick to evaluate.
  struct Shortcut {
    enum class Kind { none, plus, times, sum, product, quotient, over, under, power, at_least, at_most };

    Kind kind = Kind::none;
    std::size_t a = 0;
    std::size_t b = 0;
    double number = 0;
  };
  static Shortcut shortcut_of(const Formula& operation);

  std::size_t arguments_;
  std::vector<Shortcut> shortcuts_;
  std::vector<Formula> operations_;
  std::map<std::tuple<Formula::Op, std::size_t, std::vector<Operand>>, std::size_t> slots_;
};

}  // namespace setspice::pwa
