#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "netlist/circuit/circuit.hpp"
#include "netlist/circuit/machine.hpp"
#include "netlist/circuit/neglect.hpp"
#include "netlist/text/dialect.hpp"

namespace setspice::netlist {

/// An expression with the name that results give it.
struct Probe {
  std::string name;
  Expr value;
  Position position;
};

/// A truth of signals, from `.init` or `.limit`.
struct Requirement {
  Expr truth;
  Position position;
};

/// A `.target`, or with a quantifier, an `.assert`.
struct Specification {
  enum class Quantifier { none, always, never, eventually };

  std::string name;
  Position position;
  Quantifier quantifier = Quantifier::none;
  Expr truth;
  double from = 0;  ///< in time, or in what its analysis sweeps
  double to = forever;
  std::string text;  ///< as written, after the name
  /// The signals of its truth are measurements, by their names after a #.
  bool is_on_measures = false;
};

/// A time that a measurement looks for.
struct Moment {
  enum class Edge { rise, fall, cross };

  std::optional<Expr> at;  ///< its signals are earlier measurements, by their names after a #
  Expr difference;         ///< without `at`: where this passes through 0
  Edge edge = Edge::cross;
  std::size_t count = 1;  ///< 0 is the last one
  double delay = -forever;
};

struct Measure {
  enum class Kind { max, min, max_at, min_at, pp, avg, rms, integ, find, deriv, when, span, param, margin, period };

  std::string name;
  Position position;
  Kind kind = Kind::max;
  Expr value;  ///< for `param`, its signals are earlier measurements too
  std::optional<Moment> from;
  std::optional<Moment> to;
  std::optional<Moment> moment;  ///< for `find`, `deriv` and `when`; a `margin` is the least value at all of them
};

/// The kinds of analysis that a question can name.
enum class Simulation { tran, op, dc, ac, pss };
inline constexpr std::array simulations{Simulation::tran, Simulation::op, Simulation::dc, Simulation::ac,
                                        Simulation::pss};
inline std::string_view name_of(Simulation kind) {
  return std::array{"tran", "op", "dc", "ac", "pss"}[static_cast<std::size_t>(kind)];
}
inline bool is_in_time(Simulation kind) { return kind == Simulation::tran || kind == Simulation::pss; }

/// A real signal of `.ac`: one part of a ratio of two linear combinations of phasors.
struct PhasorPart {
  /// The `margin` is the phase of its negative, from -180 to 180 degrees.
  enum class Kind { decibels, magnitude, phase, margin, real, imaginary };

  Kind kind = Kind::magnitude;
  Expr numerator;
  std::optional<Expr> denominator;
};

/// What is asked of one kind of analysis other than the transient. Only those in time must be piecewise linear.
struct Questions {
  std::vector<Probe> prints;
  bool prints_everything = false;
  std::vector<Probe> watched;
  std::vector<Specification> assertions;
  std::vector<Measure> measures;
};

/// A name and its values. The name of an element has a # in front.
using Sweep = std::pair<std::string, std::vector<double>>;

struct OpCard {};

struct DcCard {
  std::vector<Sweep> sweeps;  ///< the first changes fastest
  std::vector<double> stops;  ///< of each, as written; the values may end before it
};

struct AcCard {
  std::vector<double> frequencies;
  double stop = 0;  ///< as written; the frequencies may end before it
  bool is_logarithmic = true;
};

/// `.robust` of an analysis without time.
struct WorstCaseCard {
  Simulation of = Simulation::op;
  DcCard dc;
  AcCard ac;
  std::optional<double> accuracy;
};

/// `.pss`, or `.robust pss`.
struct PssCard {
  std::optional<double> period;  ///< without one, it is the sources' or the oscillator's own
  bool uic = false;
  bool is_robust = false;
  std::optional<double> accuracy;
};

struct EscapeCard {};

struct EnvelopeCard {
  bool lifts_faces = false;
  bool is_backward = false;
  std::optional<std::size_t> grid;  ///< the cells along each state
};

struct TranCard {
  double step = 0;
  double stop = 0;
  double start = 0;
  bool uic = false;
  bool startup = false;  ///< LTspice ramps the constant sources up from 0
  double max_step = forever;
  bool names_step = true;  ///< otherwise the points that are printed follow the waveforms
};

struct SampledCard {
  enum class Kind { robust, attract };
  enum class Method { automatic, exact, boxes };
  enum class Time { automatic, sampled, dense };

  Kind kind = Kind::robust;
  std::optional<double> step;  ///< without one, it is chosen
  double stop = 0;
  Method method = Method::automatic;
  Time time = Time::automatic;
  bool names_method = false;
  bool uses_programs = false;      ///< pieces are cut by linear programs, however few their unknowns
  std::optional<double> accuracy;  ///< as a share of each signal's range
};

struct Analysis {
  Position position;
  std::variant<OpCard, TranCard, SampledCard, EscapeCard, EnvelopeCard, DcCard, AcCard, WorstCaseCard, PssCard> card;

  /// A plain `.dc`, `.ac` or `.pss` comes after the others, and beside another analysis its faults are only warnings.
  bool is_supplementary() const {
    const auto* pss = std::get_if<PssCard>(&card);
    return std::holds_alternative<DcCard>(card) || std::holds_alternative<AcCard>(card) ||
           (pss != nullptr && !pss->is_robust);
  }
};

/// Where the directions start that `.init` leaves free.
enum class Rest { op, zero };

/// A deck at one set of parameter values. Its positions point into the ParsedDeck that it was made from.
struct Deck {
  Circuit circuit;
  std::optional<Machine> machine;  ///< of a `.system`; the circuit then has only the unknowns
  std::vector<Requirement> inits;
  std::vector<Requirement> limits;
  Rest rest = Rest::zero;
  bool names_rest = false;  ///< by `.init op` or `.init zero`
  std::vector<Probe> prints;
  bool prints_everything = false;
  std::vector<Probe> started;  ///< the signals that `.init` names
  std::vector<Probe> watched;  ///< those that conditions name
  std::vector<Specification> targets;
  std::vector<Specification> assertions;
  std::vector<Unknown> unknowns;          ///< the circuit has them only where it was elaborated with them
  std::vector<Requirement> input_bounds;  ///< on the signals of the inputs
  std::vector<Neglect> neglects;
  std::vector<std::string> exact_parts;  ///< the R, L and C that have no tolerance, where others do
  std::vector<Measure> measures;
  /// The measurements that could not be read, which is an error only where an assertion needs one.
  std::map<std::string, Error> skipped_measures;
  std::vector<Analysis> analyses;
  /// Those above are of the transient, and the prints of `.op` too.
  Questions of_op;
  Questions of_dc;
  Questions of_ac;
  Questions of_pss;
  std::map<std::string, PhasorPart> phasor_parts;  ///< by the names of their signals

  Questions& questions(Simulation kind) {
    return kind == Simulation::op ? of_op : kind == Simulation::dc ? of_dc : kind == Simulation::ac ? of_ac : of_pss;
  }
  const Questions& questions(Simulation kind) const {
    return kind == Simulation::op ? of_op : kind == Simulation::dc ? of_dc : kind == Simulation::ac ? of_ac : of_pss;
  }
};

}  // namespace setspice::netlist
