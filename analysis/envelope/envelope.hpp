#pragma once

#include "analysis/envelope/region.hpp"
#include "analysis/runtime/budget.hpp"
#include "pwa/condition.hpp"
#include "pwa/sets/box.hpp"
#include "pwa/sets/initial_set.hpp"
#include "pwa/system.hpp"

namespace setspice::analysis {

struct EnvelopeProblem {
  const pwa::System* system = nullptr;  ///< with no drives; its first outputs are the signals
  std::size_t signals = 0;
  pwa::Polyhedron limits;  ///< on the dynamic states
  std::vector<pwa::InitialSet> starts;
  pwa::Box unknowns;                       ///< the ranges of the tolerances and the inputs
  std::vector<pwa::Condition> conditions;  ///< forward, these are asked about
  bool lifts_faces = false;
  bool is_backward = false;
  std::optional<std::size_t> grid;  ///< without one, the grid is fitted to the problem
};

/// For all time. Throws a Refusal. It is a fixed point on a grid of cells, as in cell mapping (Hsu, 1980): forward an
/// outer bound of all that is reached, and backward an inner bound of the safe starts.
Envelope find_envelope(const EnvelopeProblem& problem, const Budget& budget);

}  // namespace setspice::analysis
