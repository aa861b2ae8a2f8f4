#include <numbers>

#include "pwa/taylor/formula.hpp"

namespace setspice::pwa {
namespace {

using Op = Formula::Op;

bool is(const Formula& f, double value) { return f.op() == Op::number && f.value() == value; }

Formula operator+(const Formula& a, const Formula& b) { return is(a, 0) ? b : is(b, 0) ? a : Formula(Op::sum, {a, b}); }

Formula operator*(const Formula& a, const Formula& b) {
  if (is(a, 0) || is(b, 1)) return a;
  if (is(b, 0) || is(a, 1)) return b;
  return {Op::product, b.op() == Op::number ? std::vector{b, a} : std::vector{a, b}};
}

Formula number(double value) { return Formula::number(value); }
Formula power(const Formula& x, double exponent) {
  return exponent == 1 ? x : Formula(Op::power, {x, number(exponent)});
}

Formula choice(const Formula& truth, const Formula& yes, const Formula& no) {
  return is(yes, 0) && is(no, 0) ? yes : Formula(Op::select, {truth, yes, no});
}

Formula outer_slope(const Formula& f) {
  const Formula& x = f.operands()[0];
  const std::string_view name = f.function_name();
  const auto call = [&](std::string_view other) { return Formula::function(other, x); };
  const auto quadratic = [&](double constant, double factor) {
    return number(constant) + number(factor) * power(x, 2);
  };
  if (name == "exp") return f;
  if (name == "abs") return choice({Op::less, {x, number(0)}}, number(-1), number(1));
  if (name == "sqrt") return number(0.5) * power(x, -0.5);
  if (name == "log" || name == "log10") return number(name == "log" ? 1 : std::numbers::log10e) * power(x, -1);
  if (name == "sin") return call("cos");
  if (name == "cos") return number(-1) * call("sin");
  if (name == "tan" || name == "tanh") return number(1) + number(name == "tan" ? 1 : -1) * power(f, 2);
  if (name == "asin" || name == "acos") return number(name == "asin" ? 1 : -1) * power(quadratic(1, -1), -0.5);
  if (name == "atan" || name == "atanh") return power(quadratic(1, name == "atan" ? 1 : -1), -1);
  if (name == "sinh" || name == "cosh") return call(name == "sinh" ? "cosh" : "sinh");
  return power(quadratic(name == "asinh" ? 1 : -1, 1), -0.5);
}

}  // namespace

Formula Formula::slope(std::size_t by) const {
  if (op_ == Op::number || op_ == Op::argument) return number(op_ == Op::argument && index_ == by ? 1 : 0);
  if (op_ == Op::function) return outer_slope(*this) * operands_[0].slope(by);
  if (op_ == Op::select) return choice(operands_[0], operands_[1].slope(by), operands_[2].slope(by));
  if (operands_.size() == 1) return operands_[0].slope(by);
  const Formula a = operands_.size() == 2 ? operands_[0] : Formula(op_, {operands_.begin(), operands_.end() - 1});
  const Formula& b = operands_.back();
  const Formula da = a.slope(by);
  const Formula db = b.slope(by);
  if (op_ == Op::sum) return da + db;
  if (op_ == Op::product) return da * b + a * db;
  if (op_ == Op::quotient) return da * power(b, -1) + number(-1) * (a * db * power(b, -2));
  if (op_ == Op::power && b.op_ == Op::number) return b * power(a, b.number_ - 1) * da;
  if (op_ == Op::power) return *this * (db * function("log", a) + b * da * power(a, -1));
  if (op_ == Op::maximum) return choice({Op::less, {a, b}}, db, da);
  return op_ == Op::minimum ? choice({Op::less, {b, a}}, db, da) : number(0);
}

}  // namespace setspice::pwa
