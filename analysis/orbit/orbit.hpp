#pragma once

#include <complex>

#include "analysis/op/stability.hpp"
#include "analysis/orbit/periodicity.hpp"
#include "analysis/tran/trajectory.hpp"

namespace setspice::analysis {

/// A periodic solution, as a simulation finds it. It proves nothing.
struct Orbit {
  Trajectory::Setup start;  ///< it stops after one period
  Periodicity periodicity;
  pwa::Matrix monodromy;              ///< the derivative of the dynamic states after one period by those before
  pwa::Vector rates;                  ///< of those, at the end
  std::vector<pwa::Interval> ranges;  ///< of those, roughly

  /// The derivative of "the end less the start" by the dynamic states, where the period takes the place of the
  /// section's state.
  pwa::Matrix shooting_matrix() const;
  /// The derivative of the map from one start to the next. For an oscillator, the section's row and column are 0.
  pwa::Matrix return_matrix() const;
  /// Floquet's, the greatest first, without an oscillator's trivial one.
  std::vector<std::complex<double>> multipliers() const;
  Stability stability() const;
  /// Columns that span the dynamic states, but for the section's. They are orthonormal in units of the sizes, and the
  /// first span the slowest motions, so a start that is moved along those excites no fast one.
  pwa::Matrix axes(pwa::Row sizes) const;
};

/// The orbit that Newton's method reaches from a start (shooting: Aprille and Trick, 1972). The system's sources must
/// have the period, and its tolerances be at the start's values.
std::optional<Orbit> shoot(const pwa::System& system, Trajectory::Setup start, Periodicity periodicity,
                           const Budget& budget);

/// The orbit for the tolerances among `states`, by continuation from the nominal one, which starts at `nominal`.
/// Nothing if it is lost on the way, or if a switch with memory starts otherwise on it.
std::optional<Orbit> continue_orbit(const pwa::Model& uncertain, Trajectory::Setup nominal,
                                    const Periodicity& periodicity, pwa::Row states, const Budget& budget);

}  // namespace setspice::analysis
