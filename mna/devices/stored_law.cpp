// A charge or a flux that is a law of any signals: its value is a state, and the current or the voltage is its rate.

#include "mna/devices/stamper.hpp"

namespace setspice::mna {

using namespace netlist;

void Stamper::add(const StoredLaw& part) {
  const Storage& own = storage(index_);
  model_.energy.reset();
  const std::size_t first_law = model_.laws.size();
  model_.equations.push_back(Form::of(own.variable) - lowering_.settle(lowering_.lower(element(), part.stored)));
  for (pwa::Law& law : std::span(model_.laws).subspan(first_law)) law.is_charge = part.is_parasitic;
  model_.equations.push_back((part.quantity == Quantity::current ? through_ : across_) -
                             part.scale * Form::of(own.rate));
}

}  // namespace setspice::mna
