#pragma once

#include "analysis/reach/modes/mode_cache.hpp"
#include "pwa/sets/initial_set.hpp"

namespace setspice::analysis {

/// The unknowns of one run: those of an initial set.
struct Unknowns {
  std::size_t count = 0;
  std::size_t paired = 0;
  std::size_t kept = 1;      ///< the columns that their polynomials take
  pwa::TaylorModels states;  ///< all of them, at the start
  pwa::TaylorModels cuts;    ///< each is <= 0
  const pwa::InitialSet* inputs = nullptr;

  /// With `is_quadratic`, products of two unknowns are kept, if they are not too many.
  Unknowns(const pwa::InitialSet& set, const pwa::InitialSet& inputs, bool is_quadratic);
};

/// Trajectories at time 0.
struct InitialEnclosure {
  pwa::TaylorModels states;          ///< the dynamic ones
  std::vector<pwa::Segments> modes;  ///< where the search for their modes starts
};

/// Moves the dynamic states as they must when the drives jump.
void state_jump(const EnclosureContext& setting, const Unknowns& unknowns, pwa::Row before, pwa::Row after,
                pwa::TaylorModels& states);

}  // namespace setspice::analysis
