#pragma once

#include "setspice/analysis/robust/robust.hpp"

namespace setspice::analysis {

struct EnclosureOptions {
  /// Bounds the circuit itself at every instant. Otherwise the sampled model, whose tolerances need not enter linearly.
  bool is_dense = true;
  double accuracy = 0.01;  ///< as a share of each signal's range
};

/// Every trajectory at once, by enclosures of parts of the initial set and of the tolerances. If time is dense, the
/// problem's fitted side is the circuit too.
Robustness enclose_robustly(const RobustProblem& problem, const EnclosureOptions& options, const Budget& budget);

}  // namespace setspice::analysis
