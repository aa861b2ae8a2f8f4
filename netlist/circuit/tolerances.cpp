#include "netlist/circuit/tolerances.hpp"

#include <algorithm>
#include <unordered_map>
#include <utility>

namespace setspice::netlist {
namespace {

using Role = Unknown::Role;

/// The expression of a part that a tolerance on the whole element multiplies. An independent source has none.
template <class Part>
auto scalable(Part& part) -> decltype(&std::get<Resistor>(part).resistance) {
  if (auto* resistor = std::get_if<Resistor>(&part)) return &resistor->resistance;
  if (auto* controlled = std::get_if<Controlled>(&part)) return &controlled->value;
  if (auto* capacitor = std::get_if<Capacitor>(&part)) return &capacitor->ratio;
  if (auto* inductor = std::get_if<Inductor>(&part)) return &inductor->ratio;
  if (auto* curve = std::get_if<Curve>(&part)) return &curve->ratio;
  if (auto* latch = std::get_if<HystereticSwitch>(&part)) return &latch->ratio;
  if (auto* junction = std::get_if<Junction>(&part)) return &junction->ratio;
  if (auto* law = std::get_if<StoredLaw>(&part)) return &law->stored;
  return nullptr;
}

void apply_tolerance(const Unknown& unknown, const Expr& signal, Element::Part& part) {
  Expr* const value = scalable(part);
  if (value == nullptr) return;
  const auto* controlled = std::get_if<Controlled>(&part);
  if (unknown.nominal != 0) {
    *value = *value * (signal / unknown.nominal);
  } else if (controlled != nullptr && controlled->gain) {
    *value = *value + signal * controlled->gain->input;
  }
}

/// Turns the tolerances of a part into numbers.
class Fixer {
 public:
  explicit Fixer(const SignalValues& values) : values_(values) {}

  void operator()(Resistor& part) const { part.resistance = substitute(part.resistance, values_); }
  void operator()(Capacitor& part) const { part.capacitance *= take(part.ratio); }
  void operator()(Inductor& part) const { part.inductance *= take(part.ratio); }
  void operator()(Junction& part) const {
    part.saturation *= take(part.ratio);
    if (!part.uncertain) return;
    JunctionLaw law = *std::exchange(part.uncertain, {});
    for (Expr JunctionLaw::*const number : junction_numbers) law.*number = substitute(law.*number, values_);
    set_numbers(part, law);
  }
  void operator()(StoredLaw& part) const { part.stored = substitute(part.stored, values_); }
  void operator()(Controlled& part) const {
    part = {part.quantity, substitute(part.value, values_), part.is_resistive};
  }

  void operator()(Curve& part) const {
    const double ratio = take(part.ratio);
    for (Point& point : part.points) point.y *= ratio;
  }

  void operator()(HystereticSwitch& part) const {
    part.control = substitute(part.control, values_);
    part.on_resistance *= take(part.ratio);
  }

  void operator()(Source& part) const {
    for (auto& [weight, shape] : part.terms) {
      scale(shape, take(weight));
      for (std::size_t i = 0; i < shape.line.points.size(); ++i) part.shape->line.points[i].y += shape.line.points[i].y;
      for (std::size_t i = 0; i < shape.sinusoids.size(); ++i)
        part.shape->sinusoids[i].amplitude += shape.sinusoids[i].amplitude;
    }
    part.terms.clear();
    if (!part.shape || part.shape->line.delays.empty()) return;
    Polyline& line = part.shape->line;
    for (std::size_t i = 0; i < line.points.size(); ++i) line.points[i].x += take(line.delays[i]);
    line.period += substitute(std::exchange(line.period_change, 0.0), values_).constant().value();
    line.delays.clear();
  }

 private:
  double take(Expr& ratio) const { return substitute(std::exchange(ratio, 1.0), values_).constant().value(); }

  const SignalValues& values_;
};

}  // namespace

SignalValues nominal_values(const std::vector<Unknown>& unknowns) {
  SignalValues values;
  for (const Unknown& unknown : unknowns) {
    if (!unknown.is_input()) values[unknown.signal().name()] = unknown.nominal;
  }
  return values;
}

Expr drift_of(const std::string& name, const std::vector<Unknown>& unknowns, const Expr& warming) {
  const auto found = std::ranges::find(unknowns, name + std::string(Unknown::per_kelvin), &Unknown::name);
  return found != unknowns.end() && found->role == Role::drift ? found->signal() * warming : 0.0;
}

void apply_element_tolerances(Circuit& circuit, const Expr& warming) {
  std::unordered_map<std::string_view, const Unknown*> by_name;
  for (const Unknown& unknown : circuit.unknowns) {
    if (unknown.role == Role::value || unknown.role == Role::scale || unknown.role == Role::level)
      by_name[unknown.name] = &unknown;
  }
  std::vector<Element> drifts;
  for (Element& element : circuit.elements) {
    const auto found = by_name.find(element.name);
    if (found == by_name.end()) continue;
    const Unknown& unknown = *found->second;
    const Expr drift = drift_of(element.name, circuit.unknowns, warming);
    if (unknown.role != Role::level) apply_tolerance(unknown, unknown.signal() + drift, element.part);
    const auto* source = std::get_if<Source>(&element.part);
    if (source == nullptr || drift.constant()) continue;
    // A source's drift is a second source, in series or in parallel.
    Element& added = drifts.emplace_back(Element{element.name + "#drift", element.position, element.plus, element.minus,
                                                 Controlled{source->quantity, drift}});
    if (source->quantity == Quantity::voltage) added.plus = element.minus = added.name;
  }
  circuit.elements.insert(circuit.elements.end(), drifts.begin(), drifts.end());
}

Circuit with_values(Circuit circuit, const SignalValues& values) {
  for (Element& element : circuit.elements) std::visit(Fixer(values), element.part);
  circuit.unknowns.clear();
  return circuit;
}

void collect_signals(const Circuit& circuit, std::set<std::string>& names) {
  for (const Element& element : circuit.elements) {
    if (const Expr* value = scalable(element.part)) collect_signals(*value, names);
    if (const auto* latch = std::get_if<HystereticSwitch>(&element.part)) collect_signals(latch->control, names);
    if (const auto* junction = std::get_if<Junction>(&element.part); junction != nullptr && junction->uncertain)
      collect_signals(current_of(*junction, Expr::time()), names);
    if (const auto* source = std::get_if<Source>(&element.part)) {
      for (const ShapeTerm& term : source->terms) collect_signals(term.weight, names);
      if (!source->shape) continue;
      for (const Expr& delay : source->shape->line.delays) collect_signals(delay, names);
      collect_signals(source->shape->line.period_change, names);
    }
  }
}

void scale(Shape& shape, double factor) {
  for (Point& point : shape.line.points) point.y *= factor;
  for (Sinusoid& sinusoid : shape.sinusoids) sinusoid.amplitude *= factor;
}

}  // namespace setspice::netlist
