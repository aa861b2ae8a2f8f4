#pragma once

#include "analysis/reach/residual/step.hpp"
#include "pwa/linear/modal_basis.hpp"

namespace setspice::analysis {

/// While the sources are constant, a trajectory that is ahead of the approximation may be compared with it at an
/// earlier time of its own. Letting its time run faster by a share that is proportional to -(row e) adds the term
/// -(row e) times the approximation's rate to the error's equation. So an error along the flow dies, and only the time
/// becomes less certain.
struct PhaseFeedback {
  pwa::Vector row;
  pwa::Vector rates;       ///< of the approximation, at the centre
  pwa::Matrix deviations;  ///< elsewhere they differ by up to each of these rows
};

/// Over a part of a step, for the row that measures how far ahead in time an error is. It is normal to the flow in the
/// coordinates of `basis`. Nothing if the flow's direction is too uncertain.
std::optional<PhaseFeedback> phase_feedback(const Step& step, pwa::Interval part, const pwa::ModalBasis& basis);

}  // namespace setspice::analysis
