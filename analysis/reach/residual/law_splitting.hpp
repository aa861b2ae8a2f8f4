#pragma once

#include "pwa/model.hpp"

namespace setspice::analysis {

/// Makes a law of its own of each squared ramp of several signals, as in a transistor's channel. Its slopes by those
/// signals rise and fall together, which a box around each would forget.
void split_squared_ramps(pwa::Model& model);

}  // namespace setspice::analysis
