// A resistor: i = v / R, where R may depend on tolerances and on signals.

#include "mna/devices/stamper.hpp"

namespace setspice::mna {

using namespace netlist;

namespace {

/// Each branch of a choice is divided apart, so that a tolerance in one of them is a factor there.
Expr current_through(const Expr& resistance, const Expr& across) {
  const std::vector<Expr>& parts = resistance.operands();
  if (resistance.op() != Expr::Op::select || !resistance.find_signal(Expr::Source::tolerance))
    return across / resistance;
  return select(parts[0], current_through(parts[1], across), current_through(parts[2], across));
}

/// Whether it is a choice among positive numbers.
bool is_positive(const Expr& resistance) {
  if (resistance.op() != Expr::Op::select) return resistance.constant().value_or(0) > 0;
  return is_positive(resistance.operands()[1]) && is_positive(resistance.operands()[2]);
}

}  // namespace

bool Stamper::is_surely_positive(const Resistor& part) const { return is_positive(lowering_.nominal(part.resistance)); }

void Stamper::add(const Resistor& part) {
  const auto resistance = resistance_of(part);
  if (!resistance && !is_surely_positive(part)) model_.energy.reset();
  if (!resistance)
    return add_controlled(Quantity::current, current_through(part.resistance, voltage(element().plus, element().minus)),
                          true);
  if (*resistance > 0) return;
  if (*resistance < 0) model_.gains.push_back({model_.equations.size(), across_});
  model_.equations.push_back(across_ - *resistance * through_ - deviation(part.resistance, through_));
}

}  // namespace setspice::mna
