#pragma once

// Two ways to move what polynomials cannot follow from the approximation into its error. The true states stay where
// they are, so either is sound whenever it is used.

#include "analysis/reach/residual/approximator.hpp"
#include "analysis/reach/residual/error_set.hpp"
#include "analysis/reach/residual/error_sources.hpp"

namespace setspice::analysis {

/// Where only some trajectories pass the knee of a stiff curve, no polynomial comes near its law. It then costs less to
/// start them at the same point of the curve, and to count their differences as error.
///
/// `step` is the approximator's last try, from `now`. Returns what it cost, if it was worth doing.
std::optional<ResidualCosts> merge_at_knee(const BoxContext& context, const Approximator& approximator,
                                           const Step& step, const ResidualCosts& costs, double time_to_break,
                                           Instant& now, ErrorSet& errors);

/// The modes that ring for so long that the tolerances spread their phases by more than `phase_spread`, and much faster
/// than a tone whose radian takes `tone_time`.
std::vector<std::size_t> ringing_modes(const ErrorGains& gains, double time_left, double tone_time,
                                       double phase_spread);

/// No polynomial follows such modes, and in a passive circuit none needs to: the approximation goes to where they rest,
/// and the ringing counts as error, whose energy cannot grow. Returns each law's share in the spread of their phases.
/// The approximator must have begun at `now`, and has so afterwards. Throws an EnclosureFailure.
pwa::Vector drop_ringing(const BoxContext& context, Approximator& approximator, const LinearPart& part,
                         const std::vector<std::size_t>& modes, Instant& now, ErrorSet& errors);

}  // namespace setspice::analysis
