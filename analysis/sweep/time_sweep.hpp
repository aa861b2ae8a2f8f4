#pragma once

// A transient on the sparse equations, by implicit steps, for circuits whose charges are laws or that have many laws.

#include "analysis/sweep/swept_values.hpp"
#include "analysis/tran/readings.hpp"

namespace setspice::analysis {

/// Some observables at the ends of the steps, and between them by each step's own polynomial.
struct SteppedTrajectory {
  pwa::Vector times;
  std::vector<pwa::Vector> values;
  std::vector<std::size_t> degrees;  ///< of the step that ends there
  pwa::Vector corners;               ///< the times at which a source has a break or a law jumps
  std::vector<Event> events;
  std::string failure;  ///< why it ends early

  /// Only the first `count` observables.
  pwa::Vector at(double time, std::size_t count) const;
  Waveforms waveforms(pwa::Vector wanted, const std::vector<SweptQuantity>& signals) const;
  /// From `from` on, with each step cut into equal parts.
  pwa::Vector times_in_parts(double from, int parts) const;
};

struct TimeSweep {
  double stop = 0;
  double max_step = pwa::infinity;
  /// The steps follow these variables closely, as they do the states.
  std::vector<pwa::Variable> voltages;
};

/// The point that a transient starts from: the DC solution with the sources at their first values and `.ic` held.
std::optional<RestPoint> starting_rest(const SparseEquations& equations, pwa::Vector guess, const Budget& budget);
/// The same for `uic`, where the storages have these values and the rest of the circuit agrees with them.
std::optional<RestPoint> starting_state(const SparseEquations& equations, pwa::Vector guess, pwa::Row storages,
                                        double instant);

SteppedTrajectory sweep_time(const SparseEquations& equations, const TimeSweep& sweep, RestPoint start,
                             const std::vector<Observable>& observables, const Budget& budget);

}  // namespace setspice::analysis
