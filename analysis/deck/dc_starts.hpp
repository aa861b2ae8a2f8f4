#pragma once

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {

/// A DC solution for a run to start from.
struct DcStart {
  DcPoint point;
  /// It exists at the tolerances of the point, and is not known to be the continuation of a nominal solution.
  bool is_for_own_tolerances = false;
};

/// The nominal DC solutions of the model, and any further ones that were found at the ends of its tolerances.
/// It records a caveat unless these are proved to stand for all.
std::vector<DcStart> dc_starts(const Binding& binding, const mna::Network& network);

/// Whether, at any tolerances, each DC solution is proved to be the continuation of a nominal one.
bool nominal_solutions_suffice(const pwa::Model& model, pwa::Bias bias, const Budget& budget);

}  // namespace setspice::analysis
