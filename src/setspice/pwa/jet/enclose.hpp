#pragma once

#include "setspice/pwa/formula.hpp"
#include "setspice/pwa/jet/jet.hpp"

namespace setspice::pwa {

/// All values of a formula within its domain. Near a pole the result is not finite.
Interval enclose(const Formula& formula, std::span<const Interval> arguments);

/// Likewise. What may be below 0, but must not be for the formula to have a value, is appended to `operands`.
Jet enclose(const Formula& formula, std::span<const Jet> arguments, Jets& operands);

}  // namespace setspice::pwa
