#pragma once

#include "analysis/dc/rest_cells.hpp"
#include "analysis/sweep/sweep_measures.hpp"

namespace setspice::analysis {

/// What `.robust op`, `dc` and `ac` are asked.
struct WorstCaseProblem {
  /// It holds where none of its margins is below 0, or if one is strict, at 0.
  struct Requirement {
    std::vector<std::pair<SweptQuantity, bool>> margins;
    pwa::Interval window = pwa::Interval::all();
    bool is_on_measures = false;
  };

  const SparseEquations& equations;
  /// If there are any, the observables are phasors, and the frequency follows the parameters as a coordinate.
  Stimuli stimuli;
  pwa::Box box;
  pwa::Vector nominal;
  std::optional<std::size_t> axis;  ///< the coordinate that is swept
  pwa::Vector points;               ///< of that, in the order of the sweep
  pwa::Vector guess;                ///< of the first variables

  std::vector<Observable> observables;
  std::vector<SweptQuantity> signals;
  std::vector<Requirement> requirements;
  std::vector<SweepMeasure> measures;
  double accuracy = 0.01;  ///< as a share of each signal's range
  bool is_accuracy_asked = true;

  bool is_ac() const { return !stimuli.empty(); }
  /// Whether its response is the same around any operating point.
  bool is_linear() const { return equations.model().selectors.empty() && !equations.has_nonlinear_laws(); }
};

/// One value of each coordinate, the DC solution there, and what was found.
struct Sample {
  double value = -pwa::infinity;
  pwa::Vector at;
  RestPoint rest;
};

/// Something to maximise over all solutions.
struct Goal {
  enum class Kind {
    value,     ///< of the quantity
    slope,     ///< anything with the sign of its slope along the sweep
    position,  ///< `direction` times the swept value, where the quantity is >= 0
    jump,      ///< the same, where a solution at which the quantity is < 0 reaches 0 or comes to an end
    turn,      ///< how far the quantity, a phase, is from its reference
  };

  Kind kind = Kind::value;
  SweptQuantity quantity;
  pwa::Interval window = pwa::Interval::all();  ///< of the sweep
  std::optional<SweptQuantity> crossing;        ///< a value counts only where this is 0
  double direction = 1;
  int orientation = 0;  ///< for a jump: that of the Jacobian on the branch that the sweep follows
};

/// What is known of all samples and boxes of a problem.
struct WorstCaseContext {
  const WorstCaseProblem& problem;
  const Budget& budget;
  RestCover cover;
  RestPoint rest;       ///< the nominal solution at the first point
  SweptValues nominal;  ///< at nominal values; without a sweep, it has one row
  /// For each observable that is a phase: a continuous curve through `points`, which tells the turn that it is on.
  std::vector<pwa::Vector> references;
  std::vector<bool> has_turn;           ///< whether that is proved, or being tried
  std::vector<pwa::Interval> measured;  ///< bounds of the measurements so far

  pwa::Interval reference(std::size_t observable, const pwa::Interval& frequencies) const;
};

}  // namespace setspice::analysis
