#include "pwa/taylor/enclose.hpp"

#include <algorithm>
#include <numbers>

#include "pwa/taylor/elementary.hpp"

namespace setspice::pwa {
namespace {

using Kind = Elementary::Kind;
using Op = Formula::Op;

Interval range_of(const Interval& x) { return x; }
template <class Polynomial>
Interval range_of(const Polynomial& x) {
  return x.range();
}

Interval greater(const Interval& a, const Interval& b) { return {std::max(a.low, b.low), std::max(a.high, b.high)}; }
Interval lesser(const Interval& a, const Interval& b) { return {std::min(a.low, b.low), std::min(a.high, b.high)}; }
Interval size_of(const Interval& x) { return {std::max(-x.high, 0.0), x.magnitude()}; }

/// Across 0 it lies between its chord and the parallel through the origin.
template <class Polynomial>
Polynomial positive_part(const Polynomial& x) {
  const Interval range = x.range();
  if (range.low >= 0 || range.high <= 0) return range.low >= 0 ? x : Polynomial();
  const double slope = range.high / range.width();
  return slope * x + Polynomial::of({0, -slope * range.low});
}

template <class Polynomial>
Polynomial greater(const Polynomial& a, const Polynomial& b) {
  return b + positive_part(a - b);
}
template <class Polynomial>
Polynomial lesser(const Polynomial& a, const Polynomial& b) {
  return b - positive_part(b - a);
}
template <class Polynomial>
Polynomial size_of(const Polynomial& x) {
  return 2 * positive_part(x) - x;
}

AffineForm greater(const AffineForm& a, const AffineForm& b) {
  const AffineForm difference = a - b;
  if (difference.bounds.low >= 0 || difference.bounds.high <= 0) return difference.bounds.low >= 0 ? a : b;
  AffineForm result = b + positive_part(difference);
  result.confine(greater(a.bounds, b.bounds));
  return result;
}
AffineForm lesser(const AffineForm& a, const AffineForm& b) { return -1 * greater(-1 * a, -1 * b); }
AffineForm size_of(const AffineForm& x) {
  AffineForm result = greater(x, -1 * x);
  result.confine(size_of(x.bounds));
  return result;
}

/// One evaluation of `range_on`.
struct Singularities {
  std::size_t sides = 0;  ///< bit k is the side of 0 to which the k-th divisor that holds 0 is confined
  std::size_t poles = 0;
  bool has_choice = false;  ///< which may lead round an operand that is outside its domain
  bool jumps = false;

  static constexpr std::size_t most_poles = 4;

  Interval one_side(const Interval& x) {
    constexpr double least = 1e-300;
    const bool is_above = x.low >= 0 || (x.high > 0 && (sides >> std::min(poles, most_poles) & 1U) != 0);
    if (poles++ >= most_poles) return x;
    return is_above ? Interval{least, std::max(x.high, least)} : Interval{x.low, -least};
  }
};

template <class Number>
class Encloser {
 public:
  Encloser(std::span<const Number> arguments, std::vector<Number>& operands, Singularities* singularities = nullptr)
      : arguments_(arguments), operands_(operands), singularities_(singularities) {}

  Number operator()(const Formula& formula) const {
    return formula.operands().empty() ? evaluate(formula) : rounded(evaluate(formula));
  }

 private:
  Number rounded(Number x) const {
    if constexpr (std::is_same_v<Number, Interval>) return singularities_ != nullptr ? x.outward() : x;
    return x;
  }

  Number evaluate(const Formula& formula) const {
    const std::vector<Formula>& parts = formula.operands();
    if (formula.op() == Op::number) return constant(formula.value());
    if (formula.op() == Op::argument) return arguments_[formula.index()];
    if (formula.op() == Op::product && parts.size() == 2 && parts[0].op() == Op::number)
      return parts[0].value() * (*this)(parts[1]);
    Number result = (*this)(parts[0]);
    if (formula.op() == Op::select) return select(range_of(result), parts[1], parts[2]);
    if (formula.op() == Op::function) return call(formula.function_name(), result);
    for (std::size_t i = 1; i < parts.size(); ++i) result = rounded(combine(formula.op(), result, (*this)(parts[i])));
    return result;
  }
  static Number of(const Interval& range) {
    if constexpr (std::is_same_v<Number, Interval>) {
      return range;
    } else {
      return Number::of(range);
    }
  }
  static Number constant(double value) { return of({value, value}); }

  Number apply(const Elementary& function, const Number& x) const {
    if (function.needs_positive() && range_of(x).low < 0) operands_.push_back(x);
    if constexpr (std::is_same_v<Number, Interval>) {
      if (singularities_ != nullptr && function.exponent < 0 && x.contains(0)) {
        const Interval side = singularities_->one_side(function.needs_positive() ? Interval{0, x.high} : x);
        return function(side).outward();
      }
    }
    return rounded(function(x));
  }
  Number power(const Number& x, double exponent) const { return apply({Kind::power, exponent}, x); }
  Number exp(const Number& x) const { return apply({Kind::exp}, x); }
  Number log(const Number& x) const { return apply({Kind::log}, x); }
  Number sin(const Number& x) const { return apply({Kind::sin}, x); }
  Number cos(const Number& x) const { return sin(x + constant(std::numbers::pi / 2)); }
  Number asin(const Number& x) const {
    return 2 * apply({Kind::atan}, x * power(constant(1) + power(constant(1) - power(x, 2), 0.5), -1));
  }

  Number select(const Interval& truth, const Formula& yes, const Formula& no) const {
    constexpr double least_true = 1e-9;
    if (singularities_ != nullptr) singularities_->has_choice = true;
    if (truth.magnitude() <= least_true) return (*this)(no);
    if (truth.low > least_true || truth.high < -least_true) return (*this)(yes);
    const Number base = (*this)(no);
    if constexpr (std::is_same_v<Number, Interval>) {
      if (singularities_ != nullptr) singularities_->jumps = true;
      Interval both = (*this)(yes);
      both.include(base);
      return both;
    }
    return base + of({0, 1}) * ((*this)(yes)-base);
  }

  Number combine(Op op, const Number& a, const Number& b) const {
    if (op == Op::sum) return a + b;
    if (op == Op::product) return a * b;
    if (op == Op::maximum) return greater(a, b);
    if (op == Op::minimum) return lesser(a, b);
    if (op == Op::quotient) return a * power(b, -1);
    if (op == Op::power) return range_of(b).width() == 0 ? power(a, range_of(b).low) : exp(b * log(a));
    const Interval gap = range_of(a - b);
    if (singularities_ != nullptr && gap.contains(0)) singularities_->jumps = true;
    const auto is_true = [op](double value) { return value < 0 || (value == 0 && op == Op::less_equal) ? 1.0 : 0.0; };
    return of({is_true(gap.high), is_true(gap.low)});
  }

  Number call(std::string_view name, const Number& x) const {
    const Number unit = constant(1);
    if (name == "exp") return exp(x);
    if (name == "sin") return sin(x);
    if (name == "cos") return cos(x);
    if (name == "tanh") return apply({Kind::tanh}, x);
    if (name == "sqrt") return power(x, 0.5);
    if (name == "abs") return range_of(x).low >= 0 ? x : size_of(x);
    if (name == "log") return log(x);
    if (name == "log10") return std::numbers::log10e * log(x);
    if (name == "tan") return sin(x) * power(cos(x), -1);
    if (name == "atan") return apply({Kind::atan}, x);
    if (name == "asin") return asin(x);
    if (name == "acos") return constant(std::numbers::pi / 2) - asin(x);
    if (name == "sinh") return 0.5 * (exp(x) - exp(-1 * x));
    if (name == "cosh") return 0.5 * (exp(x) + exp(-1 * x));
    if (name == "atanh") return 0.5 * (log(unit + x) - log(unit - x));
    if (name == "acosh") return log(x + power(x - unit, 0.5) * power(x + unit, 0.5));
    const double sign = range_of(x).centre() < 0 ? -1 : 1;  // asinh is odd, and this side does not cancel
    return sign * log(sign * x + power(power(x, 2) + unit, 0.5));
  }

  std::span<const Number> arguments_;
  std::vector<Number>& operands_;
  Singularities* singularities_;
};

}  // namespace

Interval enclose(const Formula& formula, std::span<const Interval> arguments) {
  std::vector<Interval> operands;
  const Interval result = Encloser<Interval>(arguments, operands)(formula);
  return operands.empty() && result.low <= result.high ? result : Interval::all();
}

FormulaRange range_on(const Formula& formula, std::span<const Interval> arguments, Interval wanted) {
  FormulaRange result{Interval::none(), true};
  for (std::size_t sides = 0, cases = 1; sides < cases; ++sides) {
    Singularities found{sides};
    std::vector<Interval> operands;
    Interval values = Encloser<Interval>(arguments, operands, &found)(formula);
    cases = std::max(cases, std::size_t{1} << std::min(found.poles, Singularities::most_poles));
    result.is_continuous = result.is_continuous && found.poles == 0 && !found.jumps && operands.empty();
    if (found.has_choice && !operands.empty()) values = Interval::all();
    if (!found.has_choice && std::ranges::any_of(operands, [](const Interval& x) { return x.high < 0; })) continue;
    values.intersect(wanted);
    if (!values.is_empty()) result.values.include(values);
  }
  return result;
}

TaylorModel enclose(const Formula& formula, std::span<const TaylorModel> arguments, TaylorModels& operands) {
  return Encloser<TaylorModel>(arguments, operands)(formula);
}

AffineForm enclose(const Formula& formula, std::span<const AffineForm> arguments) {
  std::vector<AffineForm> operands;
  AffineForm result = Encloser<AffineForm>(arguments, operands)(formula);
  return operands.empty() ? result : AffineForm::of(Interval::all());
}

StepPolynomial enclose(const Formula& formula, std::span<const StepPolynomial> arguments) {
  StepPolynomials operands;
  StepPolynomial result = Encloser<StepPolynomial>(arguments, operands)(formula);
  return operands.empty() && std::isfinite(result.magnitude()) ? result : StepPolynomial::of(Interval::all());
}

}  // namespace setspice::pwa
