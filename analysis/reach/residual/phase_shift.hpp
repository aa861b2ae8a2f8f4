#pragma once

// With constant sources, a trajectory that is only ahead of the approximation, or behind it, is as good as on it. That
// part of the error never decays in an oscillator, and would feed the rest. So it is turned into an uncertainty of
// time.

#include "analysis/reach/residual/error_set.hpp"
#include "analysis/reach/residual/step.hpp"

namespace setspice::analysis {

/// How long a step must be for every trajectory to cross its middle plane. Nothing unless most of the error at the end
/// of `last` lies along the flow, and that step is short.
std::optional<double> length_to_shift(const BoxContext& context, const Step& last, const ErrorSet& errors);

/// `errors` hold throughout the step. They become those from its middle, at the instant when each trajectory crosses
/// the plane there that is normal to the flow. Returns how far from the middle's time that may be; nothing, and no
/// change, if some trajectory may not cross within the step.
std::optional<double> shift_phase(const BoxContext& context, const Step& step, ErrorSet& errors);

}  // namespace setspice::analysis
