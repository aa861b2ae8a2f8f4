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
  /// The equations must outlive it.
  explicit RestSolver(const SparseEquations& equations) : equations_(equations), lu_(equations.pattern()) {}

  /// The one that is reached from a guess, whose segments are left only where their guards demand it.
  std::optional<RestPoint> near(pwa::Row parameters, RestPoint guess) {
    return iterate(parameters, std::move(guess), true, {});
  }
  /// A solution of the equations of the guess's segments, whatever their guards say.
  /// With `arguments`, those of the laws are the guess.
  std::optional<RestPoint> on_segments(pwa::Row parameters, RestPoint guess, pwa::Row arguments = {}) {
    return iterate(parameters, std::move(guess), false, {}, arguments);
  }
  /// Like `near`. If that fails, it goes there in small steps from an easier circuit, and last tries many guesses.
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
  bool solve_linear(pwa::Row slopes, const pwa::Vector& right, RestPoint& point);
  bool walk(pwa::Row slopes, const pwa::Vector& right, RestPoint& point);

  const SparseEquations& equations_;
  pwa::SparseLu<double> lu_;
};

}  // namespace setspice::analysis
