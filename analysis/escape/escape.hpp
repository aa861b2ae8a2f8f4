#pragma once

#include "analysis/escape/cell_residence.hpp"
#include "analysis/problem/scenario.hpp"
#include "analysis/runtime/budget.hpp"
#include "pwa/system.hpp"

namespace setspice::analysis {

struct EscapeProblem {
  /// With no smooth laws and no drives. Within the limits, each of its outputs is <= 0.
  const pwa::System* system = nullptr;
  std::vector<Start> starts;
  pwa::InitialSet inputs;
};

/// For each cell that the starts meet within the limits, as far as the budget goes. Throws a Refusal.
std::vector<CellResidence> find_residences(const EscapeProblem& problem, const Budget& budget);

}  // namespace setspice::analysis
