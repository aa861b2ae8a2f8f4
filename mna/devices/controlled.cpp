// A controlled or behavioural source: its voltage or its current is an expression.

#include <algorithm>

#include "mna/devices/stamper.hpp"

namespace setspice::mna {

using namespace netlist;

void Stamper::add(const Controlled& part) {
  if (unknown(Unknown::Role::level)) throw Error({}, "it has a tolerance both of its own and of a parameter");
  if (part.is_resistive) model_.energy.reset();
  const std::size_t laws = model_.laws.size();
  add_controlled(part.quantity, with_unknowns(part.value), part.is_resistive);
  if (part.rises_with.empty() || model_.laws.size() != laws + 1) return;
  const Form& value = model_.gains.back().control;
  if (pwa::Law& law = model_.laws.back(); value.terms().size() == 1 && value.factor(law.output).sign() > 0) {
    for (const Expr& voltage : part.rises_with) law.rises_with.push_back(result_.signals.form(voltage));
  }
}

std::optional<Piecewise> Stamper::as_own_curve(const Lowered& value) const {
  std::optional<Piecewise> law = value.terms.size() == 1 ? value.terms[0].along(across_) : std::nullopt;
  if (!law) return {};
  for (Form& piece : law->pieces) piece += value.affine;
  const bool ties_go_below = std::ranges::all_of(value.terms[0].breaks, &Break::belongs_below) &&
                             std::ranges::all_of(law->breaks, &Break::belongs_below);
  return law->is_univariate() && law->is_continuous() && ties_go_below ? law : std::nullopt;
}

void Stamper::add_controlled(Quantity quantity, const Expr& expression, bool resistive) {
  const bool is_current = quantity == Quantity::current;
  Factored law = lowering_.factored(expression);
  if (lowering_.nominal(law.factor).constant() == 0.0) law = {1.0, expression};
  const Lowered lowered = lowering_.lower(element(), law.operand, is_current ? across_ : Form{});
  if (const auto curve = is_current ? as_own_curve(lowered) : std::nullopt)
    return add_curve(curve->vertices(), law.factor);
  const Form value = scaled(law.factor, lowering_.settle(lowered));
  if (!resistive) model_.gains.push_back({model_.equations.size(), value});
  if (!lowering_.nominal(expression).is_affine() && !resistive && !lowering_.conducts()) {
    result_.ports.push_back({index_,
                             across_,
                             through_,
                             !is_current && padding().series_resistance == 0,
                             is_current && padding().shunt_conductance == 0,
                             {},
                             model_.equations.size()});
  }
  if (resistive && padding().shunt_conductance == 0) {
    const bool is_junction = std::holds_alternative<Junction>(element().part);
    result_.ports.push_back({index_,
                             across_,
                             through_,
                             false,
                             false,
                             {},
                             model_.equations.size(),
                             is_junction ? Port::Blocker::junction : Port::Blocker::other});
  }
  model_.equations.push_back((is_current ? inner_current() : inner_voltage()) - value);
}

}  // namespace setspice::mna
