#pragma once

#include <array>
#include <complex>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "netlist/expression/expr.hpp"
#include "netlist/text/diagnostics.hpp"

namespace setspice::netlist {

inline constexpr double forever = std::numeric_limits<double>::infinity();
inline constexpr std::string_view ground = "0";

/// A node or element that stands for a part of a device has a # in its name.
inline bool is_internal(std::string_view name) { return name.find('#') != std::string_view::npos; }

enum class Quantity { voltage, current };

/// Straight lines through points of (time, value). Those from `repeat_from` on come `cycles` times in all.
struct Polyline {
  std::vector<Point> points{{}};
  std::size_t repeat_from = 0;
  double period = 0;
  double cycles = 1;
  /// What tolerances add to the time of each point, if to any, and to the period. Each is affine in them.
  std::vector<Expr> delays;
  Expr period_change = 0.0;
};

/// amplitude * exp(-damping s) * sin(2 pi frequency s + phase), with s = t - start, from `start` to `stop`.
struct Sinusoid {
  double start = 0;
  double stop = forever;
  double amplitude = 0;
  double frequency = 0;
  double damping = 0;
  double phase = 0;
};

/// The sum of a polyline and sinusoids, which PULSE, PWL, SIN and EXP all are.
struct Shape {
  Polyline line;
  std::vector<Sinusoid> sinusoids;
};

/// What a tolerance adds to a waveform. The shape has the waveform's own times and sinusoids.
struct ShapeTerm {
  Expr weight;  ///< of tolerances alone, and 0 at their nominal values
  Shape shape;
};

// A part's numbers are nominal. Its `ratio` is the true value over the nominal one, a function of tolerances alone.

struct Resistor {
  Expr resistance;
  std::optional<Expr> control;  ///< of a switch without hysteresis, less its threshold
};

struct Capacitor {
  double capacitance = 0;
  std::optional<double> initial;
  Expr ratio = 1.0;
};

struct Inductor {
  double inductance = 0;
  std::optional<double> initial;
  Expr ratio = 1.0;
};

struct Source {
  Quantity quantity = Quantity::voltage;
  std::optional<double> dc;
  std::optional<Shape> shape;
  std::vector<ShapeTerm> terms;
};

/// Any source that signals control.
struct Controlled {
  Quantity quantity = Quantity::voltage;
  Expr value;
  bool is_resistive = false;  ///< it conducts in every mode, and gives no energy

  struct Gain {
    double nominal = 0;
    Expr input;
  };
  std::optional<Gain> gain;  ///< if the value is no more than a gain times an input
  /// It is a part of a semiconductor whose DC currents all flow from higher terminals to lower ones, but for an offset
  /// of less than a volt.
  bool is_in_no_gain_device = false;
  std::vector<Expr> rises_with;  ///< if any: it depends on these voltages alone, and never falls as one of them rises

  static Controlled in_no_gain_device(Quantity quantity, Expr value) {
    return {.quantity = quantity, .value = std::move(value), .is_in_no_gain_device = true};
  }
};

/// A two-terminal law through points of (voltage, current). The end segments go on.
struct Curve {
  std::vector<Point> points;
  std::optional<std::size_t> start;
  Expr ratio = 1.0;  ///< of the currents
};

/// It closes where the control rises above `close`, and opens where it falls below `open`, which is lower.
struct HystereticSwitch {
  Expr control;
  double close = 0;
  double open = 0;
  double on_resistance = 0;
  double off_resistance = 0;
  std::optional<bool> starts_closed;
  Expr ratio = 1.0;  ///< of the resistance when it is closed
};

/// The numbers of a junction as functions of tolerances. A knee or a breakdown voltage of 0 means that there is none.
struct JunctionLaw {
  Expr saturation;
  Expr log_saturation;  ///< which temperature moves nearly linearly
  Expr thermal;
  Expr breakdown;
  Expr breakdown_current;  ///< at that voltage
  Expr breakdown_thermal;
  Expr forward_knee;
  Expr reverse_knee;
  Expr recombination_saturation;
  Expr recombination_thermal;
  Expr potential = 1.0;
  Expr grading = 0.5;
};
inline constexpr std::array junction_numbers{&JunctionLaw::saturation,
                                             &JunctionLaw::log_saturation,
                                             &JunctionLaw::thermal,
                                             &JunctionLaw::breakdown,
                                             &JunctionLaw::breakdown_current,
                                             &JunctionLaw::breakdown_thermal,
                                             &JunctionLaw::forward_knee,
                                             &JunctionLaw::reverse_knee,
                                             &JunctionLaw::recombination_saturation,
                                             &JunctionLaw::recombination_thermal,
                                             &JunctionLaw::potential,
                                             &JunctionLaw::grading};

/// SPICE's pn junction without its stored charge, at its temperature. See `current_of`.
struct Junction {
  double saturation = 0;
  double thermal = 0;  ///< N k T / q
  double breakdown = forever;
  double breakdown_thermal = 0;
  double leakage = 0;
  /// The currents above which high injection flattens the law: IKF and IKR.
  double forward_knee = forever;
  double reverse_knee = forever;
  /// saturation * (exp(v / thermal) - 1) * ((1 - v / potential)^2 + 0.005)^(grading / 2)
  struct Recombination {
    double saturation = 0;
    double thermal = 0;
    double potential = 1;
    double grading = 0.5;
  } recombination;
  /// ngspice has no recombination in reverse, and its knee acts on the sum of the forward currents.
  bool is_ngspice_law = true;
  Expr ratio = 1.0;                      ///< of the saturation current
  std::optional<JunctionLaw> uncertain;  ///< if tolerances change more than that
};

/// Gives the junction the numbers of a law without tolerances.
void set_numbers(Junction& junction, const JunctionLaw& law);

/// The junction's current at this voltage. It is 0 at 0, and rises.
Expr current_of(const Junction& junction, const Expr& voltage);

/// Its current, or its voltage, is `scale` times the rate of a law. The law is a charge or a flux over that scale, and
/// so has about the size of the signals.
struct StoredLaw {
  Quantity quantity = Quantity::current;
  Expr stored;
  double scale = 1;
  bool is_parasitic = false;  ///< it is a semiconductor's own charge, which some analyses leave out
  /// The junction whose current it is a part of, if any. That one's own share is then `conduction_of` it.
  std::string junction;
};

/// Its current flows from `plus` through it to `minus`.
struct Element {
  using Part =
      std::variant<Resistor, Capacitor, Inductor, Source, Controlled, Curve, HystereticSwitch, Junction, StoredLaw>;

  std::string name;
  Position position;
  std::string plus;
  std::string minus;
  Part part;
  double value_factor = 1;  ///< its value over the one that is written, which temperature and m= change
  std::complex<double> ac;  ///< of an independent source, its phasor in `.ac`
};

struct Coupling {
  std::string name;
  Position position;
  std::vector<std::string> inductors;
  double factor = 0;
};

/// `.ic v(node)=value`.
struct NodeStart {
  std::string node;
  double voltage = 0;
  bool is_guess = false;  ///< from .nodeset, which holds nothing during the operating point
};

/// A value that is only known to lie in a range.
struct Unknown {
  enum class Role {
    parameter,  ///< the tolerances, which are constant: of a `.param`,
    level,      ///< of a constant source,
    value,      ///< of a resistance, capacitance, inductance or gain,
    written,    ///< of whatever has `tol=`, DEV, LOT or a random function,
    scale,      ///< of the factor on a waveform or a law,
    drift,      ///< and by how much one of those changes with each kelvin
    input,      ///< the inputs, which may change: a source's value,
    ripple,     ///< and what rides on it
  };

  std::string name;
  Position position;
  Role role = Role::parameter;
  double nominal = 0;
  double low = -forever;
  double high = forever;
  std::string unit;     ///< of a `value`, or of a `written` one that is an element's value
  std::string site;     ///< tells a `written` one from all others, in every elaboration of the deck
  std::string pattern;  ///< that a `.tol` or an `.input` matched it by
  std::string terms;    ///< of its `.tol`, as written

  /// Ends the name of a `drift`, which begins with that of its tolerance.
  static constexpr std::string_view per_kelvin = "/k";

  bool is_input() const { return role >= Role::input; }
  Expr signal() const { return Expr::unknown(is_input() ? Expr::Source::input : Expr::Source::tolerance, name); }
};

/// What the parts of a transistor conduct together, without the currents that charge it.
struct Transistor {
  std::map<char, Expr> currents;  ///< into each terminal, by its letter
  Expr power;
};

/// A deck's elements, with subcircuits and devices expanded into two-terminal parts.
struct Circuit {
  std::vector<Element> elements;
  std::vector<Coupling> couplings;
  std::vector<NodeStart> node_starts;
  /// The capacitors and inductors that keep their initial value through the operating point.
  std::vector<std::string> held;
  std::vector<Unknown> unknowns;  ///< the tolerances first
  /// The elements that have another value in `.ac`, which is not modelled.
  std::vector<std::string> other_in_ac;
  std::map<std::string, Transistor> transistors;
};

/// Between a device's terminals, which are the outer ones of its series parts. It is 0 if there is no such device.
Expr voltage_across(const Circuit& circuit, const std::string& device);

bool has_stored_laws(const Circuit& circuit);
/// Takes out the charges of those semiconductors whose names pass the test.
void remove_parasitic_charges(Circuit& circuit, const std::function<bool(const std::string&)>& is_left_out);
/// Writes each law of charge or flux as its own voltage or current, plus one law for the rest. The linear part of the
/// circuit then has a capacitor or an inductor there, whose state it is.
void linearise_stored_laws(Circuit& circuit);

inline Expr voltage(const std::string& node) { return node == ground ? Expr() : Expr::signal("v(" + node + ")"); }
inline Expr voltage(const std::string& plus, const std::string& minus) { return voltage(plus) - voltage(minus); }
inline Expr current(const std::string& element) { return Expr::signal("i(" + element + ")"); }
inline constexpr std::string_view conduction_suffix = "#conduction";
inline Expr conduction_of(const std::string& junction) { return current(junction + std::string(conduction_suffix)); }

}  // namespace setspice::netlist
