#pragma once

#include <string>
#include <vector>

#include "netlist/scope/cursor.hpp"

namespace setspice::netlist {

/// A `.model` card.
struct DeviceModel {
  std::string name;
  std::string kind;
  Settings settings;
};

struct Terminals {
  std::string plus;
  std::string minus;

  Expr across() const { return voltage(plus, minus); }
  Terminals reversed() const { return {minus, plus}; }
};

/// A value as its nominal one times a function of tolerances.
struct Toleranced {
  double nominal = 0;
  Expr ratio = 1.0;
};

/// An element card that is being read, and the way to add its parts to the circuit.
class Device : public Cursor {
 public:
  /// Reads the name.
  Device(const Card& card, const Scope& scope, Circuit& circuit);

  const std::string& name() const { return name_; }
  Dialect dialect() const { return context().dialect; }
  Circuit& circuit() const { return circuit_; }

  /// The next node, which the device connects to.
  std::string terminal(std::string_view ends = ",()=");
  Terminals terminals();

  /// Adds the device itself, or with a suffix, a further part of it. Returns the part's name.
  std::string add(const Terminals& at, Element::Part part, std::string_view suffix = {});
  /// Puts a part in series at the plus terminal, and returns the terminals that are left for the rest.
  Terminals in_series(const Terminals& at, Element::Part part, std::string_view suffix);
  std::string inner_node(std::string_view suffix);

  /// Whether the next word names a model.
  bool at_model() const;
  /// The model that the next word names. With `kinds`, it must be one of them.
  DeviceModel model(const std::vector<std::string>& kinds = {});
  /// The value that `.step` gives this element, else `written`.
  Expr stepped(const Expr& written) const;
  /// The same for one of its settings, such as ":ic".
  std::optional<double> stepped_setting(std::string_view suffix) const;
  /// Of the part that was added last: its value over the one that is written.
  void set_value_factor(double factor) { circuit_.elements.back().value_factor = factor; }

  /// Of a function of tolerances alone. Throws an Error if they can take it to 0.
  Toleranced toleranced(const Expr& value, std::string_view quantity) const;
  /// Parts whose values may have tolerances.
  Resistor resistor(const Expr& resistance) const;
  Capacitor capacitor(const Expr& capacitance, std::optional<double> initial = {}) const;
  Inductor inductor(const Expr& inductance, std::optional<double> initial = {}) const;
  Junction junction(const JunctionLaw& law, bool is_ngspice_law) const;
  /// Of a function of tolerances alone.
  double nominal(const Expr& value) const { return context().variations.nominal(value).constant().value_or(0); }

  void remark(const std::string& message) const { context().diagnostics.warn_of(name_, card().position(), message); }
  /// A remark on a setting that is left out, which the verdicts are told of.
  void omit(const std::string& setting, const std::string& message) const;
  [[noreturn]] void refuse(const std::string& message, const std::string& hint = {}) const;

 private:
  Circuit& circuit_;
  std::string name_;
};

DeviceModel read_model(const Scope::ModelCard& found);

/// Each of these reads the rest of a card.
void read_resistor(Device& device);
void read_capacitor(Device& device);
void read_inductor(Device& device);
void read_coupling(Device& device);
void read_source(Device& device, Quantity quantity);
void read_controlled(Device& device, Quantity quantity, Quantity control);
void read_behavioural(Device& device);
void read_diode(Device& device);
void read_switch(Device& device, Quantity control);
void read_transistor(Device& device);
void read_code_model(Device& device);

bool is_switch_model(const DeviceModel& model);
/// A transistor whose model, of this name, is a switch.
void add_transistor_switch(Device& device, const std::vector<std::string>& nodes, const std::string& name,
                           DeviceModel& model);

/// Warns of each switch whose control is a source that rests on its threshold, where simulators disagree.
void check_switch_thresholds(const Circuit& circuit, Diagnostics& diagnostics);

/// A nominal shape and what tolerances on its levels add. With one on its frequency, it is a law of time instead.
struct Waveform {
  Shape shape;
  std::vector<ShapeTerm> terms;
  std::optional<Expr> law;
};

/// The waveform whose name comes next, if one does.
std::optional<Waveform> read_waveform(Device& device);

/// The three straight lines of LTspice's ideal diode.
Curve ideal_diode(Settings& model, double default_off_resistance, double area);
/// Its two lines without breakdown, where the knee or the slope beyond has a tolerance.
Controlled uncertain_diode(const Expr& across, const Expr& knee, const Expr& on_conductance, double off_conductance);

}  // namespace setspice::netlist
