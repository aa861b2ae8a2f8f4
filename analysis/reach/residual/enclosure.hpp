#pragma once

// The one header of this folder that others include, with the form that it takes.
//
// All trajectories of a box of unknowns are approximated by polynomials, and the approximation is checked afterwards:
// what it leaves of the circuit's equations, its residual, drives a linear system that bounds its error.

#include "analysis/reach/residual/error_sources.hpp"
#include "analysis/reach/residual/polynomial_start.hpp"
#include "analysis/runtime/budget.hpp"
#include "pwa/linear/modal_basis.hpp"

namespace setspice::analysis {

/// Every trajectory's outputs over a step, each at its own time.
struct OutputStep {
  pwa::StepPolynomial time;  ///< linear in s
  pwa::StepPolynomials outputs;
  /// For each of some equal parts of the step, how far each output may be from its polynomial.
  std::vector<pwa::Vector> errors;
  const pwa::Segments* switches = nullptr;  ///< as in the FeedbackForm; null around an event
};

class StepObserver {
 public:
  virtual ~StepObserver() = default;

  virtual void see(const OutputStep& step) = 0;
  /// Whether the bounds so far fall short of what the run is for.
  virtual bool has_fallen_short() const = 0;
  /// Whether it needs nothing from this time on, when the error is this share of the states' sizes.
  virtual bool is_done(double time, double error) const = 0;
};

/// What is asked of the end of a period.
struct PeriodRequest {
  pwa::Vector end;     ///< its time, as a polynomial
  pwa::Matrix probes;  ///< rows over the dynamic states
  /// As rows, if the derivatives by the start are wanted: along which directions, and in which respects.
  pwa::ComplexMatrix directions;
  pwa::ComplexMatrix complex_probes;
};

/// All trajectories just after that time. They have their switches as they had them at the start.
struct PeriodEnd {
  std::vector<pwa::Vector> states;
  pwa::Vector errors;                     ///< in each probe
  std::vector<pwa::Interval> rates;       ///< just before it
  std::optional<pwa::Matrix> variations;  ///< the greatest size of each complex probe of each derivative
};

struct ResidualProblem {
  const FeedbackForm* form = nullptr;
  pwa::Vector sizes;  ///< typical ranges of the dynamic states
  double stop = 0;
  const pwa::Monomials* monomials = nullptr;
  double tolerance = 0;  ///< the share of a state's size that a step may err by
  /// Ringing whose phase the tolerances spread by more, in radians, is not followed but counts as error.
  double greatest_phase_spread = 0;
  double most_work = 0;                   ///< in about nanoseconds
  const PeriodRequest* period = nullptr;  ///< if the run is to end there; `stop` is then its latest time
  /// Whether trajectories are aligned along the flow, and errors along it become lags, while the sources are constant.
  /// That suits an oscillator or a threshold that is met at different times, and harms a run that just settles.
  bool retimes = false;
};

struct ResidualRun {
  double covered = pwa::infinity;  ///< every trajectory was shown up to this time
  std::string trouble;             ///< why that is not to the end, unless the observer was done
  double work = 0;
  bool could_retime = false;
  ErrorSources sources;  ///< until the bounds fell short
  std::optional<PeriodEnd> end;
};

/// Encloses every trajectory from the starts, at every instant. The circuit must have no inputs, and its loops without
/// states one solution.
ResidualRun enclose_by_residuals(const ResidualProblem& problem, const PolynomialStart& start, StepObserver& observer,
                                 const Budget& budget);

/// Whether no two trajectories with the same tolerances ever part, in the norm of their stored energy.
bool is_passive(const FeedbackForm& form, const pwa::Monomials& monomials, const PolynomialStart& start);

}  // namespace setspice::analysis
