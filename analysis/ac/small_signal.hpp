#pragma once

#include "analysis/ac/pencil.hpp"
#include "analysis/dc/rest_solver.hpp"

namespace setspice::analysis {

/// These equations of a model are equal to these phasors, and not to 0.
using Stimuli = std::vector<std::pair<std::size_t, pwa::Complex>>;

/// A circuit's response to small sinusoids around one DC solution.
class SmallSignal {
 public:
  /// For a sweep, it pays to make the equations smaller first.
  SmallSignal(const SparseEquations& equations, const Stimuli& stimuli, const RestPoint& rest, bool is_for_sweep);

  /// The phasor of each variable. It is empty if the equations are singular at that frequency.
  const std::vector<pwa::Complex>& at(double frequency);
  /// At the last frequency.
  bool is_singular() const { return phasors_.empty(); }

 private:
  std::vector<pwa::Complex> values_;  ///< at 1 Hz
  std::vector<pwa::Complex> right_;
  pwa::SparseLu<pwa::Complex> lu_;
  std::optional<Pencil> pencil_;
  std::vector<pwa::Complex> phasors_;
};

}  // namespace setspice::analysis
