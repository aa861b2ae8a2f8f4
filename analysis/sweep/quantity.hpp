#pragma once

#include "analysis/dc/sparse_equations.hpp"

namespace setspice::analysis {

/// One real number that an analysis without time can tell.
struct Observable {
  enum class Kind {
    level,  ///< of the form, at rest
    // Parts of a phasor. Angles are in degrees: the phase is unwrapped, and the margin is that of the negative phasor.
    decibels,
    magnitude,
    phase,
    margin,
    real,
    imaginary,
    measure,  ///< the result of an earlier measurement
  };

  Kind kind = Kind::level;
  pwa::Form form;
  SparseRow numerator{form};
  std::optional<SparseRow> denominator;
  std::size_t measure = 0;

  /// A phase is taken on the turn that is nearest to `near`.
  double of(std::span<const pwa::Complex> phasors, double near) const;
};

/// A formula of some of a list of observables.
struct SweptQuantity {
  pwa::Formula formula;
  std::vector<std::size_t> arguments;

  /// From the values of the whole list.
  double operator()(pwa::Row observed) const;
  SweptQuantity operator-() const;
};

/// On the turn that is nearest to `near`, in degrees.
double nearest_turn(double angle, double near);

}  // namespace setspice::analysis
