// A p-n junction, by its static law.

#include "mna/devices/stamper.hpp"

namespace setspice::mna {

using namespace netlist;

void Stamper::add(const Junction& part) {
  add_controlled(Quantity::current, current_of(part, voltage(element().plus, element().minus)), true);
}

}  // namespace setspice::mna
