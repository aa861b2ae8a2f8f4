#pragma once

#include "pwa/model.hpp"

namespace setspice::analysis {

/// The same model, in which each exponent that both the circuit and a tolerance move is a variable with a law of its
/// own. The new laws come last, and the old variables keep their meaning.
///
/// Temperature moves a junction's voltage far, but hardly its exponent, which the current sets. Only as a variable
/// of the linearised circuit is the exponent seen to stay.
pwa::Model with_exponents_as_variables(pwa::Model model);

}  // namespace setspice::analysis
