// A switch with hysteresis: a selector that remembers its segment.

#include "mna/devices/stamper.hpp"

namespace setspice::mna {

using namespace netlist;

void Stamper::add(const HystereticSwitch& part) {
  const Form control = lowering_.settle(lowering_.lower(element(), part.control));
  result_.ports.push_back({index_, across_, through_, false, false, model_.selectors.size(), 0, Port::Blocker::other});
  model_.selectors.push_back(switch_selector(element().name, across_, through_, control, part));
  const Form change = deviation(1.0 / (part.on_resistance * part.ratio), across_);
  model_.selectors.back().segments[1].equations[0] += -change;
}

}  // namespace setspice::mna
