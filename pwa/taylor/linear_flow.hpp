#pragma once

#include <map>

#include "pwa/taylor/polynomial_set.hpp"
#include "pwa/taylor/time_scales.hpp"

namespace setspice::pwa {

/// A term b v(t) of the rates. The columns of v are those of the set, and its remainder may change at any instant.
struct ForcingTerm {
  Vector direction;
  TaylorModel value;
  bool is_input = false;  ///< trajectories really fill the remainder, so it is no error
};

/// All solutions over one step.
struct StepSolution {
  TaylorModels tube;  ///< with no remainders
  Matrix end;         ///< the set's columns, then new generators
  Vector error;       ///< for each state: what the end gained that no trajectory need fill
  Vector slack;       ///< the same within the step
};

/// Encloses x' = A x + sum of forcing terms, however stiff A is: slow modes by Taylor's series, and fast ones in closed
/// form. It is an outer bound over the whole step.
class LinearFlow {
 public:
  /// `sizes` are typical of the states.
  LinearFlow(Matrix A, Row sizes);

  const Matrix& matrix() const { return A_; }
  /// About the fastest rate.
  double pace() const { return pace_; }

  /// The states are the first rows of `start`. Nothing if the step is too long for the series.
  std::optional<StepSolution> move(const Matrix& start, std::size_t paired, std::span<const ForcingTerm> forcing_terms,
                                   double h, NoiseSymbols& symbols);

 private:
  Matrix A_;
  Row sizes_;
  double pace_ = 0;
  std::map<int, TimeScales> by_octave_;
};

}  // namespace setspice::pwa
