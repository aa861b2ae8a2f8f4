#pragma once

#include <optional>
#include <string>
#include <vector>

#include "mna/piecewise.hpp"
#include "netlist/circuit/circuit.hpp"
#include "pwa/linear/interval.hpp"
#include "pwa/taylor/formula.hpp"

namespace setspice::mna {

using pwa::Interval;

/// Where a smooth law of one variable is used.
struct FitRequest {
  Interval typical;             ///< what real trajectories reach, which sets the tolerance
  Interval cover;               ///< what the fit must span, as far as the law's domain allows
  bool is_dry = false;          ///< only the law's argument is wanted, and no fit yet
  bool coarse = false;          ///< only a start for Newton's method is needed
  std::vector<double> anchors;  ///< where it should be closest: at the equilibria
};

/// Chords of a smooth law. Beyond `range` the end chords go on, and `error` does not hold.
struct Fit {
  std::string element;
  netlist::Position position;
  netlist::Expr argument;
  bool is_junction = false;

  Interval range;
  std::vector<Vertex> vertices;
  double error = 0;           ///< the largest gap seen, where it is not within `relative_error`
  double relative_error = 0;  ///< of a junction's current
};

/// Throws an Error, with no position, if the law is nowhere finite in the range.
Fit fit_law(const pwa::Formula& law, const FitRequest& request, const std::optional<netlist::Junction>& junction);

}  // namespace setspice::mna
