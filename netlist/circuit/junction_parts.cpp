#include "netlist/circuit/junction_parts.hpp"

namespace setspice::netlist {
namespace {

bool is_plain(const Junction& junction) {
  return junction.forward_knee == forever && junction.reverse_knee == forever &&
         junction.recombination.saturation == 0 && junction.breakdown > 3 * junction.thermal;
}

/// With Is0 the nominal saturation current, Is exp(v / a) = Is0 exp(u / a0) for u = a0 (v / a + ln(Is / Is0)).
void add_parts(const Element& whole, const Junction& junction, std::vector<Element>& parts) {
  const JunctionLaw& law = *junction.uncertain;
  const bool breaks_down = junction.breakdown != forever;
  const std::string inner = whole.name + "#junction";
  const auto add = [&](std::string_view suffix, const std::string& plus, const std::string& minus, Element::Part part) {
    parts.push_back({whole.name + std::string(suffix), whole.position, plus, minus, std::move(part)});
  };
  const double leakage = junction.leakage / (breaks_down ? 2 : 1);
  // Returns the current that the nominal junction carries beyond its exponential.
  const auto add_branch = [&](const std::string& suffix, const std::string& anode, const std::string& cathode,
                              double nominal, const Expr& thermal, const Expr& offset) {
    const std::string middle = whole.name + suffix;
    add(suffix + "_shift", anode, middle,
        Controlled::in_no_gain_device(Quantity::voltage, (1.0 - nominal / thermal) * voltage(anode, cathode) -
                                                             nominal * (offset - std::log(junction.saturation))));
    add(suffix, middle, cathode, Junction{.saturation = junction.saturation, .thermal = nominal, .leakage = leakage});
    return leakage * voltage(middle, cathode) - junction.saturation;
  };
  add("", whole.plus, inner, Source{Quantity::voltage, 0.0});
  Expr rest = junction.leakage * voltage(inner, whole.minus) - law.saturation -
              add_branch("#forward", inner, whole.minus, junction.thermal, law.thermal, law.log_saturation);
  if (breaks_down) {
    const Expr exponent = -law.breakdown / law.breakdown_thermal;
    rest = rest + law.breakdown_current * smooth_function("exp", exponent) +
           add_branch("#reverse", whole.minus, inner, junction.breakdown_thermal, law.breakdown_thermal,
                      exponent + smooth_function("log", law.breakdown_current));
  }
  add("#rest", inner, whole.minus, Controlled::in_no_gain_device(Quantity::current, rest));
}

}  // namespace

void split_uncertain_junctions(Circuit& circuit) {
  std::vector<Element> parts;
  for (Element& element : circuit.elements) {
    const auto* junction = std::get_if<Junction>(&element.part);
    if (junction != nullptr && junction->uncertain && is_plain(*junction)) {
      add_parts(element, *junction, parts);
    } else {
      parts.push_back(std::move(element));
    }
  }
  circuit.elements = std::move(parts);
}

}  // namespace setspice::netlist
