#pragma once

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
  double from = 0;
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
  double delay = 0;
};

struct Measure {
  enum class Kind { max, min, max_at, min_at, pp, avg, rms, integ, find, deriv, when, span, param };

  std::string name;
  Position position;
  Kind kind = Kind::max;
  Expr value;  ///< for `param`, its signals are earlier measurements too
  std::optional<Moment> from;
  std::optional<Moment> to;
  std::optional<Moment> moment;  ///< for `find`, `deriv` and `when`
};

struct OpCard {};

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
  std::variant<OpCard, TranCard, SampledCard, EscapeCard, EnvelopeCard> card;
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
};

}  // namespace setspice::netlist
