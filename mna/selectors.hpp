#pragma once

#include <string>
#include <vector>

#include "mna/piecewise.hpp"
#include "netlist/circuit/circuit.hpp"
#include "pwa/model.hpp"

namespace setspice::mna {

/// (x, y) lies on the polyline through the vertices, whose end segments go on.
pwa::Selector curve_selector(const std::string& name, const Form& x, const Form& y,
                             const std::vector<Vertex>& vertices);

/// `output` = `law`, within the element `owner`.
struct Assignment {
  std::string owner;
  pwa::Variable output = pwa::one;
  Piecewise law;
};

/// One selector for laws of one direction, which therefore switch together and share their sliding value.
pwa::Selector joint_selector(const std::vector<Assignment>& assignments, pwa::Model& model);

pwa::Selector switch_selector(const std::string& name, const Form& voltage, const Form& current, const Form& control,
                              const netlist::HystereticSwitch& part);

}  // namespace setspice::mna
