#pragma once

#include "analysis/dc/sparse_equations.hpp"
#include "pwa/sets/box.hpp"

namespace setspice::analysis {

/// The factor of a scaling law, over a box of the parameters that is scaled to the unit cube.
struct ScaleFactor {
  double value = 0;  ///< at the centre
  /// Its tangent there, by the numbers of the parameters that vary, and how far it is from that.
  std::vector<std::pair<std::size_t, double>> terms;
  pwa::Interval rest;
  pwa::Interval range;
  std::vector<pwa::Interval> slopes;  ///< by each setting, if they were asked for

  ScaleFactor(const SparseEquations& equations, const CompiledLaw& law, const pwa::Box& box, bool with_slopes);
};

}  // namespace setspice::analysis
