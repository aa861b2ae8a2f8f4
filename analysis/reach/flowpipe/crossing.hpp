#pragma once

#include "pwa/taylor/taylor_model.hpp"

namespace setspice::analysis {

/// The part of the step in which a guard may be 0. It may be empty.
pwa::Interval crossing_window(const pwa::TaylorModel& guard);

/// The rows at the instant at which each trajectory meets the guard, for those that do so within the step. The first
/// rows are states.
///
/// Where the crossing is steep, that instant is a function of the symbols, which Newton's method finds. Where it
/// grazes, it is a further symbol. The result is an outer bound, as in guard mapping (Althoff and Krogh, 2012).
pwa::TaylorModels at_crossing(const pwa::TaylorModels& rows, const pwa::TaylorModel& guard, std::size_t states,
                              std::size_t kept, pwa::NoiseSymbols symbols);

}  // namespace setspice::analysis
