#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "analysis/attract/attract.hpp"
#include "analysis/envelope/region.hpp"
#include "analysis/escape/cell_residence.hpp"
#include "analysis/robust/robust.hpp"
#include "analysis/worst_case/answer.hpp"
#include "netlist/circuit/deck.hpp"
#include "pwa/hybrid/mld.hpp"
#include "pwa/hybrid/tabulation.hpp"

namespace setspice::analysis {

struct OpResult {
  struct Solution {
    NamedValues values;
    Judgement judgement;
  };

  std::vector<Solution> solutions;
  bool is_discrete = false;
  bool is_exhaustive = true;  ///< otherwise they were only searched for, and there may be more
};

/// Of `.tran`, or of one period of `.pss`.
struct TranResult {
  struct Periodic {
    double period = 0;  ///< 0 if no orbit was found
    bool is_oscillator = false;
    std::vector<std::complex<double>> multipliers;
    Stability stability = Stability::marginal;
    std::string seen;  ///< what was seen in place of an orbit: "longer_period", "equilibrium" or "none"
  };

  std::vector<std::string> signals;
  Waveforms printed;
  Waveforms drawn;  ///< if pictures were asked for
  std::vector<Event> events;
  std::vector<std::pair<std::string, std::optional<double>>> measures;
  bool starts_at_op = false;
  bool is_discrete = false;
  NamedSegments chosen;  ///< the remembered segments at the start that the deck left open
  std::optional<Periodic> periodic;
};

/// An element's output as a function of one signal.
struct Characteristic {
  std::string element;
  std::string input;
  std::string output;
  std::vector<netlist::Point> points;
};

/// How a smooth law was replaced by chords.
struct FitNote {
  std::string element;
  std::size_t segments = 0;
  double low = 0;
  double high = 0;
  double error = 0;
  double relative_error = 0;
  Characteristic law;
  std::vector<netlist::Point> vertices;
};

/// What a set analysis was asked.
struct SampledFacts {
  std::vector<std::string> variables;  ///< the states, then the tolerances
  std::vector<std::string> signals;
  double step = 0;
  std::size_t steps = 0;
  bool chose_step = false;
  bool is_dense = false;
  bool is_discrete = false;           ///< the model is a `.system`, and so its own sampled model
  std::optional<netlist::Rest> rest;  ///< where the states start that `.init` leaves free, if there are any
  std::vector<netlist::Unknown> unknowns;
  std::vector<std::string> exact_parts;  ///< the R, L, C and DC sources without a tolerance, where others have one
  std::vector<FitNote> fits;
  std::size_t dimension = 0;  ///< of the initial set
  /// The variables along which the initial set is drawn, two at most, and its corners, if it has few.
  std::vector<std::size_t> axes;
  std::vector<pwa::Matrix> outlines;
};

/// A level that a condition compares a signal with.
struct Threshold {
  std::string signal;
  double level = 0;
  std::string label;
  Window window{0, pwa::infinity};
  bool is_plain = true;  ///< the signal has no factor in the condition
  double side = 1;  ///< 1 if the signal is to stay below the level, -1 if above, and 0 if that is one choice of several
  double margin = NAN;  ///< the least by which this level alone is proved to be kept, if that is known

  /// Where that margin leaves the signal.
  pwa::Interval proved_range() const {
    return side > 0 ? pwa::Interval{-pwa::infinity, level - margin} : pwa::Interval{level + margin, pwa::infinity};
  }
};

struct Measured {
  std::string name;
  std::string signal;  ///< or a product or quotient of signals, whose unit it has, if any
};

struct RobustResult {
  SampledFacts facts;
  Robustness answer;
  std::vector<netlist::Specification> targets;
  std::vector<netlist::Specification> assertions;
  std::vector<Threshold> thresholds;
  bool has_limit = false;
  std::vector<Measured> measured;
  /// Of `.robust pss`.
  struct Periodic {
    MeasureRange period;
    std::vector<std::complex<double>> multipliers;  ///< at nominal values
  };
  std::optional<Periodic> periodic;
};

/// What `.dc` or `.ac` sweeps.
struct SweptAxis {
  std::string name;
  std::string unit;
  bool is_logarithmic = false;
  pwa::Vector points;
};

struct SweepResult {
  netlist::Simulation of = netlist::Simulation::dc;
  /// With nested sweeps, the runs of the first follow each other, and each of the others has its value at every point.
  SweptAxis axis;
  std::vector<SweptAxis> outer;
  std::size_t run_length = 0;
  std::vector<std::string> signals;
  std::vector<pwa::Vector> values;
  std::vector<std::pair<std::string, std::vector<std::complex<double>>>> phasors;  ///< that the signals are parts of
  std::vector<std::pair<std::string, std::optional<double>>> measures;
};

/// Of `.robust op`, `dc` and `ac`.
struct WorstCaseResult {
  netlist::Simulation of = netlist::Simulation::op;
  SweptAxis axis;
  std::vector<netlist::Unknown> unknowns;
  std::vector<std::string> exact_parts;
  double accuracy = 0;
  std::vector<std::string> signals;
  std::vector<netlist::Specification> assertions;
  std::vector<Threshold> thresholds;
  std::vector<Measured> measured;
  WorstCaseAnswer answer;
  std::optional<RobustStability> stability;
};

/// The fates of the starts in one plane through the middle of the initial set.
struct BasinMap {
  struct Side {
    std::string name;
    pwa::Interval range;
  };
  std::array<Side, 2> sides;
  /// Square, by rows from the bottom. The equilibria are numbered from 0, then the orbits, the limit and the rest.
  std::vector<std::vector<std::size_t>> fates;
  bool is_simulated = false;  ///< since the parts were too many to list
};

struct AttractResult {
  SampledFacts facts;
  Attraction answer;
  std::vector<NamedValues> values;  ///< for each equilibrium
  bool has_limit = false;
  std::vector<BasinMap> maps;  ///< if pictures were asked for
};

struct EscapeResult {
  std::vector<CellResidence> cells;
};

struct EnvelopeResult {
  netlist::EnvelopeCard card;
  std::vector<std::string> states;
  std::vector<std::string> signals;
  Envelope region;
  std::vector<netlist::Specification> assertions;
  std::vector<Decision> decisions;
  std::vector<pwa::Matrix> trajectories;  ///< if pictures were asked for: the first two states, a row for each instant
};

/// The nominal state equations of some of the modes that an analysis met. A term without a name is a constant.
struct Equations {
  struct Mode {
    NamedSegments segments;
    std::vector<NamedValues> rates;   ///< of each state; in a `.system`, its next value
    std::vector<NamedValues> guards;  ///< each is <= 0
  };

  std::vector<std::string> states;
  std::vector<Mode> modes;
  std::size_t met = 0;
  bool is_discrete = false;
};

/// An analysis that a limit or an interrupt ended before it had anything to show.
struct Unfinished {
  std::string card;
  std::vector<netlist::Specification> assertions;
  std::vector<Decision> decisions;
};

struct AnalysisResult {
  NamedValues sweep;
  std::string reason;  ///< why it is incomplete, if it is
  std::variant<OpResult, TranResult, RobustResult, AttractResult, EscapeResult, EnvelopeResult, SweepResult,
               WorstCaseResult, Unfinished>
      result;
  Equations equations;               ///< if pictures were asked for
  std::vector<std::string> assumes;  ///< of the whole answer
  std::vector<Measured> measured;    ///< of a run with nominal values

  /// Those that it was to decide, and what it found of each.
  std::span<const netlist::Specification> assertions() const;
  std::span<const Decision> decisions() const;
};

/// A circuit with nothing unknown, and a start for everything that has a memory.
struct WitnessDeck {
  std::string file;
  std::string purpose;
  netlist::Circuit circuit;
  double step = 0;
  double stop = 0;
  std::vector<netlist::Expr> shown;     ///< the signals that it is about
  double time = 0;                      ///< at which it shows that
  pwa::Vector trace_times;              ///< between which the signals are nearly straight
  std::vector<std::string> latching;    ///< the elements in loops without states that jump
  std::vector<std::string> chattering;  ///< those that switch without end on this trajectory
  bool has_impulses = false;            ///< a jump may move a charge or a flux in next to no time

  /// Other than a transient, it starts at the swept value `time` and goes on to `stop`. Its node starts are guesses.
  netlist::Simulation analysis = netlist::Simulation::tran;
  std::string swept_source;                ///< empty if what is swept is part of the circuit's values
  std::vector<netlist::Measure> measures;  ///< of a transient, if it breaks an assertion on them
  NamedValues parameters;                  ///< the tolerances, whose values are already in the circuit
};

struct Description {
  std::size_t nodes = 0;
  std::size_t elements = 0;
  std::vector<std::string> states;
  std::vector<std::pair<std::string, std::size_t>> piecewise;  ///< the elements that switch, and their segments
  std::vector<std::string> smooth;
  std::vector<std::string> remembering;
  std::vector<std::string> varying;  ///< the sources that vary in time

  /// Of a `.system`.
  struct System {
    std::string name;
    std::string language;
    std::vector<std::string> booleans;  ///< among the states
    std::vector<std::string> inputs;
    std::vector<std::string> outputs;
    std::vector<std::string> open_parameters;
    std::size_t comparators = 0;
    std::size_t gates = 0;
    std::size_t choices = 0;
  };
  std::optional<System> system;
  std::vector<Characteristic> curves;  ///< the piecewise-linear ones, if pictures were asked for
};

/// A deck's sampled model, for other programs.
struct Export {
  enum class Format { pwa, mld };

  double step = 0;
  std::variant<pwa::Tabulation, pwa::Mld> model;
};

enum class Status { success = 0, violated = 1, bad_input = 2, undecided = 3 };

/// All that a run found. Its positions point nowhere, since the deck is gone.
struct Results {
  std::string file;
  std::string text;
  std::string title;
  netlist::Dialect dialect = netlist::Dialect::ngspice;
  std::vector<std::string> added_cards;
  std::string checksum;                          ///< SHA-256 of the deck's bytes
  std::vector<std::string> cards;                ///< the analyses, questions and settings that are in force, as written
  std::map<std::string, std::string> spellings;  ///< of the deck's names, where they are not in lower case
  std::optional<Description> description;        ///< if the model could be built
  std::vector<netlist::Diagnostic> diagnostics;
  std::vector<AnalysisResult> analyses;
  std::vector<std::string> unchecked;  ///< assertions that no analysis looked at
  std::vector<WitnessDeck> witnesses;
  std::vector<Export> exports;

  bool has_errors() const;
  Status status() const;
};

}  // namespace setspice::analysis
