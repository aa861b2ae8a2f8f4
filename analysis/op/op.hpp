#pragma once

#include <string>
#include <vector>

#include "analysis/op/stability.hpp"
#include "analysis/runtime/budget.hpp"

namespace setspice::analysis {

struct DcSolution {
  DcPoint point;
  Judgement judgement;
};

struct DcSolutions {
  std::vector<DcSolution> solutions;  ///< ordered by their voltages
  bool complete = false;
  std::string reason;  ///< if incomplete
};

/// Every DC solution at nominal values, or as many as were found and the reason why there may be more.
DcSolutions find_all_solutions(const pwa::Model& uncertain, pwa::Bias bias, const Budget& budget);

/// Those that Newton's method reaches from a few guesses. It proves nothing.
std::vector<DcPoint> guess_solutions(const pwa::Model& model, pwa::Bias bias, const Budget& budget);

/// The one solution that a transient starts from: as in SPICE, the one that is reached from all voltages at 0,
/// or from a guess of the first variables. Failing that, a stable one if there is one.
std::optional<DcPoint> find_starting_point(const pwa::Model& model, pwa::Row guess, const Budget& budget);

}  // namespace setspice::analysis
