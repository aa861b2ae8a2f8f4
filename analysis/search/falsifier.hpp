#pragma once

#include <functional>

#include "analysis/problem/scenario.hpp"

namespace setspice::analysis {

/// What a falsifier climbs. The caller simulates, in whatever model it has, and keeps the best trajectory.
struct Objective {
  struct Best {
    Scenario scenario;
    double score = 0;  ///< the greater, the nearer to a violation
  };

  std::function<Best()> best;
  /// Simulates as many as it can afford. False if it can afford no more.
  std::function<bool(std::vector<Scenario>)> simulate;
  /// Whether its start is in the initial set.
  std::function<bool(const Scenario&)> allows;
  /// The trajectories that would be best if the model were as linear as it is along this one. It may be left empty.
  std::function<std::vector<Scenario>(const Scenario&)> along_gradient;
};

/// The stages of a search, in their order. Each unknown runs from -1 to 1.
struct FalsifierOptions {
  bool tries_corners = false;
  std::size_t gradient_rounds = 0;
  /// One unknown at a time is moved by a step, which shrinks from the first to the last whenever no move gains.
  double first_step = 0;
  double last_step = 0;
  double least_gain = 0;  ///< that counts, as a share of the score
};

/// Local search for the worst trajectory, from the best so far: the corners, then steps of Frank and Wolfe, then a
/// compass search (Kolda, Lewis and Torczon, 2003). What it finds is an inner bound; it proves nothing of the rest.
void falsify(const Objective& objective, const FalsifierOptions& options);

}  // namespace setspice::analysis
