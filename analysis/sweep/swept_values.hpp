#pragma once

#include <functional>

#include "analysis/ac/small_signal.hpp"
#include "analysis/sweep/quantity.hpp"

namespace setspice::analysis {

/// Some observables along a sweep, for one value of each tolerance.
struct SweptValues {
  pwa::Vector points;
  /// A row for each point, up to the first at which there is no solution or the budget is spent.
  pwa::Matrix values;
  /// Between the point with this number and the next. It is NaN where there is no solution.
  std::function<pwa::Vector(std::size_t, double)> between;

  bool is_complete() const { return values.rows() == points.size(); }
};

/// Solves the circuit at one value of the sweep, from the solution at a value nearby, which it replaces. It returns the
/// observables, or nothing.
using RestStep = std::function<std::optional<pwa::Vector>(double, RestPoint&)>;

/// For a sweep of one parameter. The equations, the observables and the budget must outlive it.
RestStep parameter_step(const SparseEquations& equations, pwa::Vector parameters, std::size_t swept,
                        const std::vector<Observable>& observables, const Budget& budget);
pwa::Vector levels_at(const std::vector<Observable>& observables, const RestPoint& point);

/// Each point starts from the one before, so the sweep follows its branch, and jumps where that ends. `rest` is the
/// guess for the first point, and becomes the solution there. Values between the points need `keeps_solutions`.
SweptValues sweep_rest(pwa::Vector points, const RestStep& step, RestPoint& rest, bool keeps_solutions,
                       const Budget& budget);

/// A phase starts on the turn nearest to its entry in `first`, or if that is empty, within 180 degrees of 0.
/// The equations, the stimuli and the observables must outlive the result.
SweptValues sweep_frequency(pwa::Vector frequencies, const SparseEquations& equations, const Stimuli& stimuli,
                            const RestPoint& rest, const std::vector<Observable>& observables, pwa::Row first,
                            const Budget& budget);

}  // namespace setspice::analysis
