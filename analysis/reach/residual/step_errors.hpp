#pragma once

#include "analysis/reach/residual/error_set.hpp"
#include "analysis/reach/residual/error_sources.hpp"

namespace setspice::analysis {

/// Outer bounds on the errors of a mode's observed rows, over a part of a step.
struct ObservedErrors {
  pwa::Interval part;
  pwa::Vector rows;
  /// If they were asked for, and have a bound: the gains for the tangents at all points within those errors.
  std::shared_ptr<const ErrorGains> tangents;
  double lag = 0;  ///< that a phase feedback may add to a trajectory's time
};

/// Carries an error set through steps.
///
/// The slopes of the laws' chords depend on the error, and the error on them. So a box of slopes is guessed, and is
/// right if the error that follows from it gives no others: the laws, continued with those slopes beyond that error,
/// then have a solution that is one of the circuit, and the circuit has only one.
class StepErrors {
 public:
  /// `horizon` is the length of the run.
  StepErrors(const BoxContext& context, double horizon, bool gives_tangents);

  /// The parts cover the step, in order. Nothing if no bound was found; the set is then spoilt. With `may_retime`,
  /// there may be a phase feedback.
  std::optional<std::vector<ObservedErrors>> advance(const Step& step, ErrorSet& errors, ResidualCosts& costs,
                                                     bool may_retime);

  /// At one end of a step, for any states within the set, and generators that are off by up to `drifts`.
  std::optional<ObservedErrors> at_end(const Step& step, double side, const ErrorSet& errors, pwa::Row drifts);

  /// A composed law that had no bound on its slopes in the last `advance`, though the errors were moderate, or null.
  const FeedbackLaw* law_without_bound() const { return law_without_bound_; }
  double work() const { return work_ + cache_.work(); }

 private:
  class Pass;

  const BoxContext& context_;
  GainCache cache_;
  double horizon_;
  bool gives_tangents_;
  /// The last errors of the channels in each mode, as in ErrorGains, which are the next guess.
  std::map<const LinearPart*, pwa::Vector> guesses_;
  const FeedbackLaw* law_without_bound_ = nullptr;
  double work_ = 0;
};

}  // namespace setspice::analysis
