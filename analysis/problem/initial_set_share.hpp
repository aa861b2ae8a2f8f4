#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "pwa/sets/polyhedron.hpp"

namespace setspice::analysis {

using NamedValues = std::vector<std::pair<std::string, double>>;
using NamedSegments = std::vector<std::pair<std::string, int>>;

/// A convex set of starts.
struct Subset {
  pwa::Polyhedron rows;    ///< over the states, then the tolerances
  NamedSegments discrete;  ///< the remembered segments
  pwa::Matrix corners;     ///< over the same variables, where the set has few dimensions
};

/// A part of the initial set.
struct InitialSetShare {
  double share = 0;  ///< of the volume; what is proved, if there is a `share_max`
  std::optional<double> share_max;
  std::optional<double> share_error;  ///< three standard deviations, if the share is estimated
  std::optional<double>
      simulated;  ///< the share that simulations of the circuit find, where a sampled model has another
  std::vector<Subset> subsets;
  bool lists_all = true;  ///< the subsets make up the whole share
  pwa::Vector low;        ///< the box around the subsets, if there are any
  pwa::Vector high;
};

}  // namespace setspice::analysis
