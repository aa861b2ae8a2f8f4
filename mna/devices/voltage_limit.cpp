// Whether a circuit has no voltage gain at DC, so that its sources bound its nodes.

#include <algorithm>

#include "mna/devices/stamper.hpp"

namespace setspice::mna {

using namespace netlist;

namespace {

/// Whether each point's current has the sign of its voltage, and the curve goes through the origin and ends rising.
bool only_absorbs(const Curve& curve) {
  const std::vector<Point>& points = curve.points;
  for (std::size_t k = 1; k < points.size(); ++k) {
    const auto [from, to] = std::pair(points[k - 1], points[k]);
    const bool spans_origin = (from.x <= 0 || k == 1) && (to.x >= 0 || k + 1 == points.size());
    const double miss = from.x * to.y - to.x * from.y;
    if (to.y < from.y || (spans_origin && std::abs(miss) > 1e-9 * std::abs(from.x * to.y))) return false;
  }
  return true;
}

}  // namespace

std::optional<pwa::VoltageLimit> Stamper::voltage_limit() {
  pwa::VoltageLimit limit;
  for (const Element& e : circuit_.elements) {
    const auto* source = std::get_if<Source>(&e.part);
    const auto* controlled = std::get_if<Controlled>(&e.part);
    const auto* resistor = std::get_if<Resistor>(&e.part);
    const auto* curve = std::get_if<Curve>(&e.part);
    if (controlled != nullptr && controlled->is_in_no_gain_device) {
      limit.sources.push_back(Form::constant(1));
    } else if (source != nullptr || (controlled != nullptr && is_of_tolerances(controlled->value))) {
      const bool is_voltage = (source != nullptr ? source->quantity : controlled->quantity) == Quantity::voltage;
      (is_voltage ? limit.sources : limit.currents)
          .push_back(is_voltage ? voltage_of(e) : result_.signals.form(current(e.name)));
    } else if (controlled != nullptr || (curve != nullptr && !only_absorbs(*curve)) ||
               (resistor != nullptr && !is_surely_positive(*resistor) && !e.name.ends_with("#rb"))) {
      return {};
    }
  }
  for (const std::string& name : result_.nodes) {
    if (!is_internal(name)) limit.nodes.push_back(node(name));
  }
  return model_.holds.empty() ? std::optional(std::move(limit)) : std::nullopt;
}

}  // namespace setspice::mna
