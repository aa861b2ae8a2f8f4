#pragma once

// The switches of a FeedbackForm. Every trajectory must be shown to be in the approximation's mode, but for a short
// window around each event.

#include "analysis/reach/residual/drives.hpp"
#include "analysis/reach/residual/step_errors.hpp"

namespace setspice::analysis {

/// What a guard does at the centre of the box, at one instant.
struct GuardReading {
  double value = 0;
  double rate = 0;
  double rounding = 0;

  GuardReading(const LinearPart& part, std::size_t guard, pwa::Row point, double time);
  bool is_broken(bool is_strict) const;
};

/// Whether a guard depends on the sources' waveforms alone, or on those and on states too.
bool is_clocked(const FeedbackForm& form, const LinearPart& part, std::size_t guard);
bool has_law(const FeedbackForm& form, const LinearPart& part, std::size_t guard);
/// The sign r with a = r |r| b, or 0 if the rows are not parallel.
int parallel_sign(pwa::Row a, pwa::Row b);
/// The segments past a guard. A threshold that could be held is passed.
pwa::Segments beyond(const pwa::Model& model, const LinearPart& part, std::size_t guard, pwa::Segments segments);

/// Whether no trajectory breaks a guard within a step, but to cross it once near the end, if the step ends there.
///
/// `holds` says for each guard whether it is known to hold at the start, or to have just been entered; it is updated.
/// One that holds and falls goes on holding.
bool keeps_guards(const FeedbackForm& form, const Step& step, const std::vector<ObservedErrors>& errors,
                  std::vector<bool>& holds);

/// Around an event, each trajectory is near the end of the step before or the start of the step after.
struct EventWindow {
  double reach = 0;  ///< in time
  /// The errors of the observed rows of both modes.
  std::array<pwa::Vector, 2> errors;
  std::array<std::shared_ptr<const ErrorGains>, 2> tangents;  ///< as in ObservedErrors
  std::vector<pwa::Interval> saltation;                       ///< the jump of each state's rate, over the guard's rate
};

/// Carries the error over the guard that `before` ends at.
///
/// Each mode's solution is continued through the window. A trajectory crosses earlier than the approximation by
/// guard / rate, for some rate within the window, and so gains that time at the difference of the two modes' rates.
/// The central part of this is the saltation matrix. Nothing if no window can be shown to hold the crossing.
std::optional<EventWindow> cross(const BoxContext& context, const Drives& drives, StepErrors& step_errors,
                                 const Step& before, const Step& after, ErrorSet& errors);

}  // namespace setspice::analysis
