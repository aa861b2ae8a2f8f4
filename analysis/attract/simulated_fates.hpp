#pragma once

#include "analysis/attract/attract.hpp"

namespace setspice::analysis {

/// What becomes of single starts, at nominal inputs. It proves nothing. Any thread may use it.
class FateSimulator {
 public:
  /// The side is one of the problem's. All must outlive it.
  FateSimulator(const ReachProblem& problem, const ReachProblem::ModelWithOutputs& side, const Attraction& attraction,
                const Budget& budget);

  /// Of the first start: the number of the equilibrium that it ends at. After all attractors come the limit, and the
  /// rest.
  std::size_t fate_of(pwa::Row unknowns) const;

 private:
  const ReachProblem& problem_;
  const Attraction& attraction_;
  const Budget& budget_;
  pwa::System system_;
};

/// Simulates the circuit itself from random starts, and gives each share that those contradict its `simulated` value.
void compare_with_circuit(const ReachProblem& problem, Attraction& attraction, const Budget& budget);

}  // namespace setspice::analysis
