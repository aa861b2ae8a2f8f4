#include "netlist/elements/semiconductors.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

namespace setspice::netlist {

Expr level_of(Settings& model, std::initializer_list<std::string_view> names, const Expr& otherwise) {
  Expr value = otherwise;
  for (const auto* name = names.end(); name-- != names.begin();) value = model.level(*name, value);
  return value;
}

Depletion::Depletion(const Temperatures& temperatures, const Expr& measured, const Expr& measured_potential,
                     const Expr& exponent, Expr straight_from)
    : grading(exponent.constant() ? minimum(exponent, 0.999) : exponent), share(std::move(straight_from)) {
  if (is_zero(measured)) return;
  capacitance = measured * temperatures.capacitance(measured_potential, grading);
  potential = temperatures.potential(measured_potential);
}

Expr Depletion::charge(const Expr& v) const {
  if (is_zero(capacitance) || is_zero(grading)) return capacitance * v;
  const Expr beyond =
      potential.constant() && share.constant() ? v - share * potential : as_one_argument(v) - share * potential;
  const Expr rest = 1.0 - share;
  const Expr curved =
      potential / (1.0 - grading) * (1.0 - power(rest - negative_part(beyond) / potential, 1.0 - grading));
  const Expr straight =
      positive_part(beyond) * (1.0 + grading / (2.0 * potential * rest) * positive_part(beyond)) / power(rest, grading);
  return capacitance * (curved + straight);
}

Junction plain_junction(const Device& device, const Expr& saturation, const Expr& log_warming, const Expr& thermal) {
  return device.junction({.saturation = saturation * smooth_function("exp", log_warming),
                          .log_saturation = smooth_function("log", saturation) + log_warming,
                          .thermal = thermal},
                         true);
}

void add_charge(Device& device, const Terminals& at, const Expr& charge, const Expr& size, std::string_view suffix,
                const std::string& junction) {
  constexpr double usual = 1e-12;
  if (charge.constant()) return;
  const double scale = device.nominal(size) > 0 ? device.nominal(size) : usual;
  device.add(at, StoredLaw{Quantity::current, charge / scale, scale, true, junction}, suffix);
  device.context().diagnostics.omit({"charge", "the stored charge", device.name()});
}

void add_capacitance(Device& device, const Terminals& at, const Expr& capacitance, const Expr& size,
                     const std::string& suffix) {
  const double scale = device.nominal(size);
  if (is_zero(capacitance) || at.plus == at.minus) return;
  const Terminals nowhere{std::string(ground), std::string(ground)};
  add_charge(device, nowhere, scale * at.across(), scale, suffix);
  device.add(at,
             Controlled{Quantity::current, capacitance / scale * current(fmt::format("{}#{}", device.name(), suffix))},
             suffix + "#capacitance");
}

TransistorParts::TransistorParts(Device& device, std::string letters, std::vector<std::string> nodes, bool is_p_type)
    : device_(device),
      letters_(std::move(letters)),
      outer_(std::move(nodes)),
      inner_(outer_),
      sign_(is_p_type ? -1 : 1) {
  for (const char letter : letters_) sums_.currents[letter] = 0.0;
}

const std::string& TransistorParts::node(char terminal) const {
  return (std::isupper(terminal) != 0 ? outer_ : inner_).at(letters_.find(static_cast<char>(std::tolower(terminal))));
}

Terminals TransistorParts::between(char from, char to) const {
  return sign_ > 0 ? Terminals{node(from), node(to)} : Terminals{node(to), node(from)};
}

void TransistorParts::make_inner(char terminal) {
  inner_[letters_.find(terminal)] = device_.inner_node(std::string{terminal});
}

void TransistorParts::add_resistance(char terminal, const Expr& resistance) {
  if (is_zero(resistance)) return;
  make_inner(terminal);
  device_.add({node(static_cast<char>(std::toupper(terminal))), node(terminal)}, device_.resistor(resistance),
              std::string{'r', terminal});
}

void TransistorParts::conducts(char from, char to, const Expr& current) {
  for (const auto& [terminal, sign] : {std::pair(from, sign_), std::pair(to, -sign_)}) {
    Expr& sum = sums_.currents[static_cast<char>(std::tolower(terminal))];
    sum = sum + sign * current;
  }
}

Expr TransistorParts::add(char from, char to, Element::Part part, const std::string& suffix) {
  Expr through = current(device_.add(between(from, to), std::move(part), suffix));
  conducts(from, to, through);
  return through;
}

void TransistorParts::add_capacitor(char from, char to, const Expr& capacitance, std::string_view suffix) {
  if (!is_zero(capacitance) && node(from) != node(to))
    device_.add(between(from, to), device_.capacitor(capacitance), suffix);
}

void TransistorParts::finish() {
  constexpr std::size_t reference = 2;  // the emitter or the source
  for (std::size_t t = 0; t < letters_.size(); ++t)
    sums_.power = sums_.power + netlist::voltage(outer_[t], outer_[reference]) * sums_.currents[letters_[t]];
  device_.circuit().transistors.emplace(device_.name(), std::move(sums_));
}

}  // namespace setspice::netlist
