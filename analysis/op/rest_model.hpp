#pragma once

#include "pwa/layout.hpp"

namespace setspice::analysis {

/// The model with every rate at 0, and so with no dynamic states: its loops without states are those of the DC
/// equations. With `Bias::initial`, the holds apply. The old variables keep their meaning.
pwa::Model at_rest(pwa::Model model, pwa::Bias bias);

/// Each input is constant, anywhere in its range, like a tolerance.
pwa::Model with_open_inputs(pwa::Model model);

/// Whether it is proved that no tolerances give more than one DC solution.
bool has_single_dc_solution(const pwa::Model& model, pwa::Bias bias);

}  // namespace setspice::analysis
