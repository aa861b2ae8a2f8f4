// A capacitor: its voltage is a state, and i = C dv/dt.

#include "mna/devices/stamper.hpp"

namespace setspice::mna {

using namespace netlist;

void Stamper::add(const Capacitor& part) {
  if (part.capacitance == 0) return model_.equations.push_back(through_);
  const Storage& own = storage(index_);
  const double sign = is_upside_down() ? -1 : 1;
  model_.equations.push_back(sign * Form::of(own.variable) - inner_voltage());
  const Form charging = through_ - release(Form::of(own.variable), own.initial);
  model_.equations.push_back(with_energy(part.capacitance, part.ratio, charging) -
                             sign * part.capacitance * Form::of(own.rate));
}

bool Stamper::is_upside_down() const {
  return element().plus == ground && !is_internal(element().minus) && padding().series_resistance == 0;
}

}  // namespace setspice::mna
