#pragma once

#include "analysis/reach/residual/box_context.hpp"

namespace setspice::analysis {

/// The approximation at one instant, as polynomials of the unknowns. Each trajectory has its own time there.
struct Instant {
  std::vector<pwa::Vector> states;
  pwa::Vector time;
};

/// Something that a step may end at, and at which all trajectories can be brought together.
struct Crossing {
  enum class Kind { knee, guard };

  Kind kind = Kind::knee;
  std::size_t index = 0;  ///< of the curve's law, or of the guard
  double level = 0;
  double sign = 1;  ///< of the direction
};

/// How a curve was followed over a step: p - slope * a is near a power series in sigma, which is scaled to `domain`.
struct CurveFit {
  double impedance = 0;
  double slope = 0;
  pwa::StepPolynomial sigma;
  pwa::Interval domain;
  pwa::Vector series;
  double remainder = 0;  ///< how far the approximation is from that series
};

/// An approximation over one step, with outer bounds on how far it is from solving the circuit's equations.
struct Step {
  const LinearPart* part = nullptr;
  double length = 0;    ///< at the centre of the box
  pwa::Vector stretch;  ///< elsewhere it is longer by this share
  pwa::StepPolynomial time;
  bool ends_at_break = false;
  std::optional<Crossing> crossing;  ///< at its end

  pwa::StepPolynomials point;      ///< as in pwa::Layout
  pwa::Vector magnitudes;          ///< of those
  pwa::StepPolynomials arguments;  ///< of the channels
  pwa::Vector slopes;              ///< of the channels, about at the centre

  /// The defect of the differential equations is Collocation::defect_shape times this, which has a row for each term,
  /// and at most `other_defects` more.
  pwa::Matrix defect;
  pwa::Vector other_defects;
  pwa::Vector argument_errors;
  pwa::Vector law_errors;                     ///< but for the curves
  std::vector<CurveFit> fits;                 ///< for each law; only a curve's is filled
  std::vector<ComposedLaw::Bounds> formulas;  ///< likewise for the composed laws
  bool has_converged = false;                 ///< the iteration on the laws
  pwa::Vector sensitivities;    ///< a unit error in a law moves some state by about this share of its size
  double estimated_defect = 0;  ///< likewise, what the defect does

  pwa::StepPolynomial observe(pwa::Row row) const { return combination(row, point, magnitudes); }
};

}  // namespace setspice::analysis
