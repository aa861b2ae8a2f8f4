#pragma once

#include "analysis/reach/residual/error_gains.hpp"

namespace setspice::analysis {

/// The part of the mean coupling that generators follow exactly over a stretch of time: that among the modes which are
/// slow in it.
struct SlowFlow {
  pwa::Matrix followed;    ///< the sizes of its entries, all above the diagonal
  pwa::Matrix unfollowed;  ///< and those of the rest
  /// exp((rates + that part) h), transposed. It is missing if no entry is followed.
  std::optional<pwa::ComplexMatrix> transition;

  SlowFlow(const ErrorGains& gains, double length);
};

}  // namespace setspice::analysis
