#pragma once

#include "pwa/taylor/formula.hpp"

namespace setspice::pwa {

/// The same operation on other operands.
Formula with_operands(const Formula& operation, std::vector<Formula> operands);

/// With each argument replaced, and what then depends on none worked out.
Formula substituted(const Formula& formula, const std::vector<Formula>& arguments);

}  // namespace setspice::pwa
