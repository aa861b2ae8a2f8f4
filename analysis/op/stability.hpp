#pragma once

#include <optional>
#include <string>

#include "analysis/op/dc_network.hpp"

namespace setspice::analysis {

/// `marginal` is whatever the linearisation does not decide.
enum class Stability { stable, unstable, marginal };

struct Judgement {
  std::optional<Stability> stability;  ///< none without states
  std::string note;
};

/// Nothing for a point on a threshold that both sides lead away from: no trajectory slides there.
std::optional<Judgement> judge(const pwa::System& system, const DcPoint& point);

/// Of d/dt x = A x in one mode without smooth laws.
Stability stability_of(const pwa::System& system, const pwa::Mode& mode);

}  // namespace setspice::analysis
