#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "pwa/linear/matrix.hpp"

namespace setspice::pwa {

/// A function of a few arguments that need not be piecewise linear. Outside its domain it is NaN.
class Formula {
 public:
  enum class Op {
    number,
    argument,
    sum,
    product,
    quotient,
    power,
    maximum,
    minimum,
    less,
    less_equal,
    select,  ///< operand 0 != 0 ? operand 1 : operand 2; if the chosen one is outside its domain, the other
    function,
  };

  /// A value and its derivative along one direction.
  struct Dual {
    double value = 0;
    double slope = 0;
  };

  Formula() = default;
  Formula(Op op, std::vector<Formula> operands) : op_(op), operands_(std::move(operands)) {}
  static Formula number(double value);
  static Formula argument(std::size_t index);
  /// One of C's functions of one variable, or "abs".
  static Formula function(std::string_view name, Formula operand);

  double operator()(Row arguments) const { return evaluate(arguments, arguments.size()).value; }
  /// The value, and the partial derivative by the argument `by`.
  Dual evaluate(Row arguments, std::size_t by) const;
  /// The partial derivative by an argument, wherever no comparison changes.
  Formula slope(std::size_t by) const;

  Op op() const { return op_; }
  const std::vector<Formula>& operands() const { return operands_; }
  /// Of a number, of an argument and of a function.
  double value() const { return number_; }
  std::size_t index() const { return index_; }
  std::string_view function_name() const;

 private:
  Op op_ = Op::number;
  double number_ = 0;
  std::size_t index_ = 0;  ///< of the argument or the function
  std::vector<Formula> operands_;
};

}  // namespace setspice::pwa
