#pragma once

#include "analysis/dc/sparse_equations.hpp"
#include "analysis/runtime/budget.hpp"

namespace setspice::analysis {

/// A solution with every rate at 0, or a guess of one.
struct RestPoint {
  pwa::Segments segments;
  pwa::Vector variables;
};

/// The slope of each law by each of its ports.
pwa::Vector port_slopes(const SparseEquations& equations, pwa::Row variables);

/// Finds one DC solution by Newton's method, as SPICE does. It keeps its factors from one solution to the next.
class RestSolver {
 public:
  /// What makes the equations those of a step in time, or of the start of a transient, and not of rest.
  struct Conditions {
    double state_factor = 0;  ///< each rate is this times its state, plus the offset of its row
    pwa::Vector offsets;      ///< for each row, or none
    bool holds = false;       ///< the initial conditions
  };

  /// The equations must outlive it.
  explicit RestSolver(const SparseEquations& equations) : RestSolver(equations, Conditions{}) {}
  RestSolver(const SparseEquations& equations, Conditions conditions)
      : equations_(equations), conditions_(std::move(conditions)), lu_(equations.pattern()) {}

  /// The one that is reached from a guess, whose segments are left only where their guards demand it.
  std::optional<RestPoint> near(pwa::Row parameters, RestPoint guess) {
    return iterate(parameters, std::move(guess), true, {});
  }
  /// A solution of the equations of the guess's segments, whatever their guards say.
  /// With `arguments`, those of the laws are the guess.
  std::optional<RestPoint> on_segments(pwa::Row parameters, RestPoint guess, pwa::Row arguments = {}) {
    return iterate(parameters, std::move(guess), false, {}, arguments);
  }
  /// Like `near`, from a guess whose junctions may lie far beyond those of a known solution.
  std::optional<RestPoint> from_afar(pwa::Row parameters, RestPoint guess, pwa::Row solution);
  /// Like `near`, for a step in time from the variables `before`. It stops as soon as the step's accuracy allows.
  std::optional<RestPoint> step(RestPoint predicted, pwa::Row before, Conditions conditions);
  /// Like `near`. If that fails, it goes there in small steps from an easier circuit.
  std::optional<RestPoint> near_or_by_continuation(pwa::Row parameters, const RestPoint& guess);
  /// If that fails too, it lets the circuit settle in time, and last tries many guesses.
  std::optional<RestPoint> any(pwa::Row parameters, const RestPoint& guess, const Budget& budget);

  /// On the segments that the first variables lie on, with the others at 0.
  RestPoint guess_from(pwa::Vector variables) const;

 private:
  /// The sources at a share of their values, and a conductance across each junction.
  struct Easing {
    double sources = 0;  ///< the share that is taken away
    double conductance = 0;
  };

  std::optional<RestPoint> iterate(pwa::Row parameters, RestPoint point, bool walks, Easing easing,
                                   pwa::Row first = {});
  std::optional<RestPoint> by_continuation(pwa::Row parameters, RestPoint point, bool steps_sources);
  std::optional<RestPoint> by_settling(pwa::Row parameters);
  bool has_converged(pwa::Row at, pwa::Row last, bool is_late, double& last_change) const;
  bool solve_linear(pwa::Row slopes, const pwa::Vector& right, RestPoint& point);
  bool walk(pwa::Row slopes, const pwa::Vector& right, RestPoint& point);

  const SparseEquations& equations_;
  Conditions conditions_;
  pwa::Vector scales_;  ///< in a transient, the greatest size that each argument of a law has had
  pwa::SparseLu<double> lu_;
};

}  // namespace setspice::analysis
