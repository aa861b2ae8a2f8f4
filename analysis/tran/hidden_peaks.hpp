#pragma once

#include <optional>

#include "pwa/model.hpp"

namespace setspice::analysis {

/// Finds where a step of a solver has passed over a narrow peak of a smooth law, which its ends do not show.
class HiddenPeaks {
 public:
  /// The laws must outlive it.
  explicit HiddenPeaks(const std::vector<pwa::Law>& laws) : laws_(&laws), sizes_(laws.size()) {}

  /// The share of the way between two sets of all arguments at which a law lies well beyond its values at both.
  std::optional<double> between(pwa::Row from, pwa::Row to);

 private:
  const std::vector<pwa::Law>* laws_;
  pwa::Vector sizes_;  ///< the greatest value of each law so far
};

}  // namespace setspice::analysis
