#pragma once

// What diodes and transistors are built from.

#include "netlist/elements/device.hpp"
#include "netlist/elements/temperatures.hpp"

namespace setspice::netlist {

/// The first of these names that the model gives, or else the default.
Expr level_of(Settings& model, std::initializer_list<std::string_view> names, const Expr& otherwise);
inline bool is_zero(const Expr& value) { return value.constant() == 0.0; }

/// A depletion capacitance of C0 / (1 - v / potential)^grading, which goes on straight beyond a share of the potential.
struct Depletion {
  Expr capacitance;
  Expr potential;
  Expr grading;
  Expr share;

  /// From the values in the model.
  Depletion(const Temperatures& temperatures, const Expr& measured, const Expr& measured_potential,
            const Expr& exponent, Expr straight_from);
  Expr charge(const Expr& v) const;
};

/// The junction Is (exp(v / thermal) - 1) with gmin across it, where Is is `saturation` times exp(`log_warming`).
Junction plain_junction(const Device& device, const Expr& saturation, const Expr& log_warming, const Expr& thermal);

/// Adds a charge, unless it is 0. `size` is a capacitance that is typical of it.
void add_charge(Device& device, const Terminals& at, const Expr& charge, const Expr& size, std::string_view suffix,
                const std::string& junction = {});
/// Adds a current of capacitance * dv/dt, unless that is 0.
void add_capacitance(Device& device, const Terminals& at, const Expr& capacitance, const Expr& size,
                     const std::string& suffix);

/// Adds a diode by its model's junction and charge, as a part with this suffix. Returns the current that it conducts.
Expr add_junction_diode(Device& device, Terminals at, Settings& model, const Temperatures& temperatures, double area,
                        double copies, const std::string& suffix, std::string_view resistance,
                        const Expr& default_potential);

/// A transistor's card, and the parts between its terminals. For a p-type, all of them are turned round.
class TransistorParts {
 public:
  /// `letters` name the terminals, which are at the nodes.
  TransistorParts(Device& device, std::string letters, std::vector<std::string> nodes, bool is_p_type);

  Device& device() const { return device_; }
  /// From one terminal to another, behind their resistances. A capital letter is the terminal itself.
  Terminals between(char from, char to) const;
  Expr voltage(char from, char to) const { return between(from, to).across(); }

  /// Puts a resistance, unless it is 0, in front of the terminal.
  void add_resistance(char terminal, const Expr& resistance);
  void make_inner(char terminal);
  /// Returns the part's current.
  Expr add(char from, char to, Element::Part part, const std::string& suffix);
  /// Notes a current that was added in another way.
  void conducts(char from, char to, const Expr& current);
  void add_capacitor(char from, char to, const Expr& capacitance, std::string_view suffix);
  void finish();

 private:
  const std::string& node(char terminal) const;

  Device& device_;
  std::string letters_;
  std::vector<std::string> outer_;
  std::vector<std::string> inner_;
  double sign_;
  Transistor sums_;
};

/// Each adds the parts of one kind of transistor. `own` has the settings of its card.
void add_bipolar(Device& device, std::vector<std::string> nodes, DeviceModel& model, Settings& own, double area);
void add_jfet(Device& device, std::vector<std::string> nodes, DeviceModel& model, Settings& own, double area);
void add_mosfet(Device& device, std::vector<std::string> nodes, DeviceModel& model, Settings& own);
void add_vdmos(Device& device, std::vector<std::string> nodes, DeviceModel& model, Settings& own);

}  // namespace setspice::netlist
