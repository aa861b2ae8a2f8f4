#include "mna/formulas.hpp"

#include <algorithm>
#include <map>

namespace setspice::mna {
namespace {

using netlist::Expr;
using pwa::Formula;
using Op = Formula::Op;

Formula affine(double factor, Formula x, double offset) {
  if (factor != 1) x = Formula(Op::product, {Formula::number(factor), std::move(x)});
  return offset == 0 ? x : Formula(Op::sum, {std::move(x), Formula::number(offset)});
}

/// The first factor becomes 1, but for one that only stands for a leak, which would blow up the rounding of the others.
pwa::Form normalised(const pwa::Form& form) {
  constexpr double leak = 1e-9;
  const auto size = [](const pwa::Term& term) { return std::abs(term.factor.value()); };
  const double greatest = size(std::ranges::max(form.terms(), {}, size));
  const auto first =
      std::ranges::find_if(form.terms(), [&](const pwa::Term& term) { return size(term) > leak * greatest; });
  return (pwa::Real(1) / first->factor) * form;
}

Formula interpolation(const Formula& x, const std::vector<netlist::Point>& points, std::size_t first,
                      std::size_t last) {
  if (last == first + 1) {
    const netlist::Point& a = points[first];
    const netlist::Point& b = points[last];
    return affine(a.x == b.x ? 0 : (b.y - a.y) / (b.x - a.x), affine(1, x, -a.x), a.y);
  }
  const std::size_t middle = (first + last) / 2;
  return {Op::select,
          {Formula(Op::less_equal, {x, Formula::number(points[middle].x)}), interpolation(x, points, first, middle),
           interpolation(x, points, middle, last)}};
}

}  // namespace

Translation::Translation(const Expr& expression, Leaves leaves, pwa::Form preferred)
    : leaves_(std::move(leaves)), preferred_(std::move(preferred)), formula_(translate(expression)) {}

Formula Translation::leaf(const Expr& e, const pwa::Form& form) {
  const double offset = form.offset().value();
  const pwa::Form slope = form.without_offset();
  if (slope.is_zero()) return Formula::number(offset);
  const auto spans = [&](const pwa::Form& argument) { return slope.ratio_to(argument).has_value(); };
  const auto index = static_cast<std::size_t>(std::ranges::find_if(arguments_, spans) - arguments_.begin());
  const bool is_new = index == arguments_.size();
  if (is_new) arguments_.push_back(spans(preferred_) ? preferred_ : normalised(slope));
  const double factor = slope.ratio_to(arguments_[index]).value_or(0).value();
  if (is_new) sources_.push_back((e - offset) / factor);
  return affine(factor, Formula::argument(index), offset);
}

Formula Translation::translate(const Expr& e) {
  static const std::map<Expr::Op, Op> same{
      {Expr::Op::sum, Op::sum},       {Expr::Op::product, Op::product}, {Expr::Op::quotient, Op::quotient},
      {Expr::Op::power, Op::power},   {Expr::Op::maximum, Op::maximum}, {Expr::Op::minimum, Op::minimum},
      {Expr::Op::select, Op::select}, {Expr::Op::negative, Op::less},   {Expr::Op::not_positive, Op::less_equal},
      {Expr::Op::all, Op::minimum},   {Expr::Op::any, Op::maximum},
  };
  if (const auto value = e.constant()) return Formula::number(*value);
  if (const auto form = leaves_(e)) return leaf(e, *form);
  std::vector<Formula> operands;
  for (const Expr& operand : e.operands()) operands.push_back(translate(operand));
  if (e.op() == Expr::Op::table) return interpolation(operands[0], e.points(), 0, e.points().size() - 1);
  if (e.op() == Expr::Op::abs) return Formula::function("abs", std::move(operands[0]));
  if (e.name() == "one argument") return operands[0];
  if (e.name() == "positive part") return {Op::maximum, {operands[0], Formula::number(0)}};
  if (e.name() == "negative part") return {Op::minimum, {Formula::number(0), operands[0]}};
  if (e.op() == Expr::Op::function) return Formula::function(e.name(), std::move(operands[0]));
  if (e.op() == Expr::Op::negative || e.op() == Expr::Op::not_positive) operands.push_back(Formula::number(0));
  return {same.at(e.op()), std::move(operands)};
}

}  // namespace setspice::mna
