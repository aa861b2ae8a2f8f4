#pragma once

#include <string>
#include <vector>

#include "setspice/analysis/budget.hpp"
#include "setspice/analysis/op/stability.hpp"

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

/// Every DC solution of a model without smooth laws.
DcSolutions find_all_solutions(const pwa::System& system, pwa::Bias bias, const Budget& budget);

/// The different solutions that Newton's method reaches from guesses of the first variables.
DcSolutions polish_solutions(const pwa::System& system, pwa::Bias bias, const std::vector<pwa::Vector>& guesses,
                             const Budget& budget);

/// Whether the model has at most one DC solution because all its parts are passive.
bool is_passive(const pwa::Model& model);

/// The one solution that a transient starts from: as in SPICE, the one that is reached from all voltages at 0,
/// or from a guess of the first variables.
std::optional<DcPoint> find_starting_point(const pwa::Model& model, pwa::Row guess, const Budget& budget);

}  // namespace setspice::analysis
