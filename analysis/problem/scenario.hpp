#pragma once

#include "analysis/orbit/periodicity.hpp"
#include "pwa/model.hpp"
#include "pwa/sets/initial_set.hpp"

namespace setspice::analysis {

/// A convex part of the initial set.
struct Start {
  pwa::InitialSet set;
  pwa::Segments segments;
  /// For each selector: if it remembers its segment, it starts in the one given. Otherwise it may start in any.
  std::vector<bool> given;
  /// Of the first variables of the circuit. It picks the solution of a loop of smooth laws that has several.
  pwa::Vector guess;
  /// The resting states are those of a DC solution with nominal components, and really move with the tolerances.
  bool is_at_nominal_op = false;
  /// The dynamic states are those of the nominal circuit on this orbit, and really move with the tolerances.
  std::optional<Periodicity> on_orbit;
};

/// All that makes one trajectory.
struct Scenario {
  std::size_t start = 0;
  pwa::Vector unknowns;  ///< of the start's set
  pwa::Segments segments;
  pwa::Matrix choices;  ///< for each sample, the unknowns of the inputs. The last row holds from then on.

  bool operator==(const Scenario& other) const;
};

}  // namespace setspice::analysis
