#pragma once

#include <vector>

#include "pwa/taylor/formula.hpp"

namespace setspice::pwa {

/// In the arguments that are marked: 0 if it does not depend on them, 1 if it is affine in them together, and else 2.
int degree_in(const Formula& formula, const std::vector<bool>& marked);

}  // namespace setspice::pwa
