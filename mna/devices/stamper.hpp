#pragma once

#include <unordered_map>
#include <unordered_set>

#include "mna/devices/magnetics.hpp"
#include "mna/stamps.hpp"

namespace setspice::mna {

/// Writes the equations of modified nodal analysis (Ho, Ruehli and Brennan, 1975): Kirchhoff's current law at each
/// node, and the law of each element. Each kind of device has its `add` in a file of its own beside this one.
class Stamper {
 public:
  Stamper(const netlist::Circuit& circuit, const Paddings& paddings, const FitPlan& plan);
  Stamps run(bool timed);

 private:
  const netlist::Element& element() const { return circuit_.elements[index_]; }
  Padding padding() const { return paddings_.contains(index_) ? paddings_.at(index_) : Padding{}; }
  /// The element's own voltage and current, within its padding.
  Form inner_voltage() const { return across_ - padding().series_resistance * through_; }
  Form inner_current() const { return through_ - padding().shunt_conductance * across_; }

  /// What tolerances add to the nominal factor * operand.
  Form deviation(const netlist::Expr& factor, const Form& operand) {
    return lowering_.deviation(element(), factor, operand);
  }
  /// ratio * operand, for a ratio that is 1 at nominal values.
  Form scaled(const netlist::Expr& ratio, const Form& operand) { return operand + deviation(ratio, operand); }
  /// Its nominal resistance, unless signals bear on it.
  std::optional<double> resistance_of(const netlist::Resistor& part) const;
  /// Whatever the signals are.
  bool is_surely_positive(const netlist::Resistor& part) const;
  Form node(const std::string& name);
  Form voltage_of(const netlist::Element& e);
  void flow(const std::string& from, const std::string& to, const Form& current);
  Form add_drive(pwa::Drive drive);

  /// What it takes to keep `pinned` at 0 in the operating point of a transient.
  Form hold(Form pinned);
  Form release(const Form& stored, double initial);
  void add_storage(const std::string& name, const std::string& alias, double initial);
  /// Notes the energy of a capacitor or a lone inductor of `value` * `ratio`, and returns operand / ratio.
  Form with_energy(double value, const netlist::Expr& ratio, const Form& operand);

  const Storage& storage(std::size_t element) const { return result_.storages[storage_of_.at(element)]; }

  /// Makes the variables, so that any element may refer to any other.
  void declare();

  double start_of(const std::string& name) const { return node_starts_.contains(name) ? node_starts_.at(name) : 0; }
  /// A capacitor from the ground to a node has that node's voltage as its state.
  bool is_upside_down() const;
  void add(const netlist::Resistor& part);
  void add(const netlist::Capacitor& part);
  void add(const netlist::Inductor& part);
  const netlist::Expr& ratio_of(std::size_t inductor) const;
  /// A winding with a tolerance is the nominal one behind an ideal transformer of this ratio, sqrt(L / L0).
  netlist::Expr turns_of(std::size_t inductor) const { return netlist::smooth_function("sqrt", ratio_of(inductor)); }

  /// A current of a winding, or its rate, as the nominal winding has it. The law gives the outer value from the inner,
  /// which is the way in which the core's equations are solved, so it closes no loop.
  Form referred(std::size_t inductor, const Form& outer);
  void add_energy(const Core& core);
  void add_winding(const Core& core, std::size_t row, const Form& drop);

  /// Which of the unknowns has this role in the element.
  std::optional<std::size_t> unknown(netlist::Unknown::Role role) const;
  netlist::Expr with_unknowns(netlist::Expr level) const;
  void add(const netlist::Source& part);
  void add(const netlist::Controlled& part);
  void add(const netlist::Junction& part);
  void add(const netlist::StoredLaw& part);
  void add(const netlist::Curve& part);
  void add(const netlist::HystereticSwitch& part);
  void add_curve(const std::vector<Vertex>& vertices, const netlist::Expr& ratio);

  /// The value as a curve of the element's own voltage, if it is one.
  std::optional<Piecewise> as_own_curve(const Lowered& value) const;

  /// A `resistive` element conducts in every mode, and gives no energy.
  void add_controlled(netlist::Quantity quantity, const netlist::Expr& expression, bool resistive);

  /// Once all elements are stamped.
  std::optional<pwa::VoltageLimit> voltage_limit();

  const netlist::Circuit& circuit_;
  const Paddings& paddings_;
  Stamps result_;
  pwa::Model& model_ = result_.model;
  Lowering lowering_;
  std::vector<Core> cores_;
  std::unordered_map<std::size_t, std::pair<const Core*, std::size_t>> windings_;
  std::unordered_map<std::size_t, std::size_t> storage_of_;
  std::map<std::pair<std::size_t, pwa::Variable>, Form> referred_;
  std::unordered_map<std::string, double> node_starts_;
  std::unordered_set<std::string> held_{circuit_.held.begin(), circuit_.held.end()};
  std::unordered_map<std::string, std::vector<pwa::Term>> outflows_;

  std::size_t index_ = 0;
  Form across_;
  Form through_;
};

}  // namespace setspice::mna
