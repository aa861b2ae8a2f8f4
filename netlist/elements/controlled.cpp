#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "netlist/circuit/calculus.hpp"
#include "netlist/elements/device.hpp"
#include "netlist/expression/builtins.hpp"

namespace setspice::netlist {
namespace {

/// What HSPICE lets stand before or after the values of a source.
struct Trim {
  double scale = 1;
  std::optional<double> low;
  std::optional<double> high;
  bool absolute = false;

  void read(Device& device) {
    for (device.skip(","); device.at_setting(); device.skip(",")) {
      const std::string key = device.word("a parameter");
      device.expect("=");
      const double number = device.number();
      if (key == "scale" || key == "m") {
        scale *= number;
      } else if (key == "min" || key == "max") {
        (key == "min" ? low : high) = number;
      } else if (key == "abs") {
        absolute = number != 0;
      } else if (number != 0 && key != "ic") {
        device.omit(key, key == "delta" ? "corners are sharp, so delta is ignored" : key + " is ignored");
      }
    }
  }

  bool changes_anything() const { return scale != 1 || low || high || absolute; }

  Expr applied_to(Expr value) const {
    value = scale * (absolute ? netlist::absolute(value) : value);
    if (low) value = maximum(value, *low);
    return high ? minimum(value, *high) : value;
  }
};

void refuse_if_not_in_time(const Device& device) {
  static const std::set<std::string_view> kinds{"freq", "chebyshev", "delay", "opamp", "transformer",
                                                "npwl", "ppwl",      "vccap", "pole",  "foster"};
  if (!kinds.contains(device.peek())) return;
  Cursor words(device.card(), device.scope());
  std::string line = "*@";
  for (int i = 0; i < 3; ++i, words.skip_punctuation()) line += " " + words.word("a node");
  device.refuse(fmt::format("is a source of the kind {}, which setspice cannot model", device.peek()),
                fmt::format("replace it in a comment, with any dynamics as R and C: {} {}", line,
                            device.card().text[0] == 'b' ? "V=..." : "VALUE={...}"));
}

/// The input, through the function of s that comes next.
Expr filtered(const Device& device, Cursor& cursor, const Expr& input) {
  const std::string s = "#s";
  Scope with_s = device.scope().nested();
  with_s.bind("s", Expr::signal(s));
  auto [numerator, denominator] =
      Calculus::rational(with_s.evaluate(cursor.syntax(Extent::expression), device.card()), s);
  return Calculus(device.circuit(), device.name(), device.card().position())
      .filtered(input, numerator, denominator, device.context().variations.nominal_values());
}

Expr read_control(Device& device, Quantity control) {
  return control == Quantity::voltage ? device.control_voltage() : device.control_current();
}

/// `(n)` after POLY or PWL, which is left out for 1 at times.
std::size_t read_dimension(Device& device) {
  if (!device.accept("(")) return 1;
  const double count = device.number();
  if (count < 1 || count > 1000) device.refuse("has an impossible number of controls");
  device.expect(")");
  return static_cast<std::size_t>(count);
}

/// The terms come by degree, and within one in lexical order: 1, x, y, xx, xy, yy, xxx, ...
Expr polynomial(Device& device, Quantity control, Trim& trim) {
  std::vector<Expr> controls(read_dimension(device));
  for (Expr& input : controls) input = read_control(device, control);
  trim.read(device);
  std::vector<Expr> coefficients;
  device.each_value([&] { coefficients.push_back(device.level()); });
  if (coefficients.empty()) device.fail("expected the coefficients of the polynomial");
  if (coefficients.size() == 1 && controls.size() == 1) {
    const bool gain = device.dialect() != Dialect::ngspice && device.dialect() != Dialect::xyce;
    device.remark(
        fmt::format("a lone coefficient is {}, as in {}", gain ? "the gain" : "a constant", name_of(device.dialect())));
    if (gain) coefficients.insert(coefficients.begin(), 0.0);
  }
  std::vector<Expr> terms;
  std::vector<std::size_t> factors;
  for (const Expr& coefficient : coefficients) {
    Expr term = coefficient;
    for (const std::size_t i : factors) term = term * controls[i];
    terms.push_back(term);
    const auto last = std::ranges::find(factors, controls.size() - 1);
    if (last == factors.begin()) {
      factors.assign(factors.size() + 1, 0);
    } else {
      std::fill(last - 1, factors.end(), *(last - 1) + 1);
    }
  }
  return sum(terms);
}

Expr read_table(Device& device, const Expr& input) {
  device.accept("=");
  return table(input, pairs_of(device.numbers()), Ends::hold);
}

std::optional<Expr> read_formula(Device& device) {
  if (device.rest().starts_with('{') || device.rest().starts_with('\'')) return device.expression();
  for (const std::string_view key : {"value", "vol", "cur"}) {
    Cursor ahead = device;
    if (!ahead.accept_word(key) || ahead.rest().find_first_of("={'(") != 0) continue;
    device.accept_word(key);
    device.accept("=");
    return device.expression();
  }
  return {};
}

/// Sets `gain` if the law is no more than that.
Expr read_law(Device& device, Quantity control, Trim& trim, std::optional<Controlled::Gain>& gain) {
  refuse_if_not_in_time(device);
  if (device.accept_word("laplace")) {  // PSpice
    const Expr input = device.value();
    device.accept("=");
    return filtered(device, device, input);
  }
  if (auto formula = read_formula(device)) return *formula;
  if (device.accept_word("poly")) return polynomial(device, control, trim);
  if (device.accept_word("table")) {
    device.accept("=");
    if (device.dialect() == Dialect::ngspice) device.remark("the table's corners are sharp; ngspice rounds them");
    return read_table(device, device.value());
  }
  const bool has_points = device.accept_word("pwl");
  if (has_points && read_dimension(device) != 1)
    device.refuse("has a table of several controls, which setspice cannot model");
  const Expr input = read_control(device, control);
  if (has_points) trim.read(device);
  if (has_points || device.accept_word("table") || device.accept_word("tbl")) return read_table(device, input);
  refuse_if_not_in_time(device);
  if (device.accept_word("laplace")) {  // LTspice
    device.accept("=");
    return filtered(device, device, input);
  }
  if (device.peek() == "value") return read_formula(device).value_or(0.0);
  const Expr factor = device.stepped(device.value());
  if (const auto nominal = device.context().variations.nominal(factor).constant()) gain = {*nominal, input};
  return factor * input;
}

}  // namespace

void read_controlled(Device& device, Quantity quantity, Quantity control) {
  const Terminals at = device.terminals();
  const bool resistor = device.accept_word("vcr");
  for (const std::string_view noise : {"vcvs", "vccs", "ccvs", "cccs"}) device.accept_word(noise);
  Trim trim;
  std::optional<Controlled::Gain> gain;
  const Expr law = read_law(device, control, trim, gain);
  refuse_if_not_in_time(device);
  trim.read(device);
  device.finish();
  const Expr value = trim.applied_to(law);
  if (trim.changes_anything()) gain.reset();
  device.add(at, resistor ? Element::Part(device.resistor(value)) : Controlled{quantity, value, false, gain});
}

void read_behavioural(Device& device) {
  const Terminals at = device.terminals();
  const std::string kind(device.peek());
  if (kind != "v" && kind != "i" && kind != "r") device.fail("expected V=, I= or R=");
  device.accept(kind);
  device.expect("=");
  Expr law;
  if (Cursor ahead = device; ahead.accept_word("table") && ahead.rest().starts_with('{')) {
    device.accept_word("table");
    law = read_table(device, device.value());
  } else {
    law = device.expression();
  }
  refuse_if_not_in_time(device);
  Settings settings(device);
  if (auto laplace = settings.take("laplace")) law = filtered(device, *laplace, law);
  if (const Expr r = settings.level("rpar", 0); r.constant() != 0.0) device.add(at, device.resistor(r), "rpar");
  if (kind == "i") law = settings.positive("m", 1) * law;
  settings.ignore({"tripdv", "tripdt", "nojacob"});
  settings.ignore_if_zero({"tc1", "tc2"});
  settings.warn_of_rest(device.name());
  device.add(at, kind == "r" ? Element::Part(device.resistor(law))
                             : Controlled{kind == "v" ? Quantity::voltage : Quantity::current, law});
}

}  // namespace setspice::netlist
