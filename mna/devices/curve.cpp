// A piecewise-linear curve of current over voltage: one selector, with a segment for each piece.

#include "mna/devices/stamper.hpp"

namespace setspice::mna {

using namespace netlist;

void Stamper::add(const Curve& part) {
  std::vector<Vertex> vertices;
  for (const Point& point : part.points) vertices.push_back({point.x, point.y});
  add_curve(vertices, part.ratio);
  model_.selectors.back().start = part.start;
}

void Stamper::add_curve(const std::vector<Vertex>& vertices, const Expr& ratio) {
  Form on_curve = inner_current();
  if (!ratio.constant()) {
    on_curve = Form::of(model_.add_variable());
    model_.equations.push_back(inner_current() - scaled(ratio, on_curve));
  }
  Port port{index_, across_, through_, false, false, model_.selectors.size()};
  pwa::Selector& selector =
      model_.selectors.emplace_back(curve_selector(element().name, inner_voltage(), on_curve, vertices));
  selector.passive = true;
  for (std::size_t i = 1; i < vertices.size(); ++i) {
    const int run = (vertices[i].x - vertices[i - 1].x).sign();
    const int rise = (vertices[i].y - vertices[i - 1].y).sign();
    port.upright = port.upright || (run == 0 && padding().series_resistance == 0);
    port.flat = port.flat || (rise == 0 && padding().shunt_conductance == 0);
    selector.passive = selector.passive && run >= 0 && rise >= 0;
  }
  selector.rising = selector.passive && !port.upright && !port.flat;
  result_.ports.push_back(std::move(port));
}

}  // namespace setspice::mna
