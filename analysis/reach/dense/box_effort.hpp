// How much effort a box of starts and tolerances gets, and what to change where its enclosure is too loose.
#pragma once

#include <optional>
#include <vector>

#include "analysis/reach/dense/messages.hpp"
#include "pwa/polynomial/monomials.hpp"

namespace setspice::analysis {

struct BoxEffort {
  /// In radians. Ringing is followed if its phase spreads by no more over the box.
  static constexpr double followed_phase_spread = 4;

  std::vector<pwa::Monomials::Exponents> terms;
  double tolerance = 2e-5;
  double phase_spread = followed_phase_spread;
  bool retimes = false;  ///< as in ResidualProblem

  void serialise(Message& message) { message(terms, tolerance, phase_spread, retimes); }
};

/// The enclosure of a box, and where its error came from.
struct EnclosedBox {
  Leaf leaf;
  BoxEffort effort;
  std::vector<pwa::Monomials::Exponents> better_terms;  ///< by descending worth
  double by_length = 0;
  double by_truncation = 0;
  double by_kinks = 0;
  double greatest_error = 0;
  double met_until = 0;  ///< the time at which the bounds fell short
  pwa::Vector split_scores;
  pwa::Vector ringing_scores;
  std::vector<double> estimates;  ///< for each goal
  std::vector<pwa::Vector> worst_unknowns;
  bool could_retime = false;

  void serialise(Message& message) {
    message(leaf, effort, better_terms, by_length, by_truncation, by_kinks, greatest_error, met_until, split_scores,
            ringing_scores, estimates, worst_unknowns);
  }
};

/// What is known from the boxes that a box was made from.
struct BoxHistory {
  std::size_t halvings = 0;
  bool gains_by_terms = true;
};

struct BoxImprovement {
  BoxEffort effort;
  std::optional<std::size_t> axis;  ///< to halve; without it, the same box is followed again
};

BoxEffort first_effort(std::size_t unknowns);

/// How many terms a box may have next, if it has `terms` now.
std::size_t most_next_terms(std::size_t terms, bool is_linear);

/// The history of `box`, which was made from `origin`.
BoxHistory history_of(const EnclosedBox& box, const EnclosedBox& origin, BoxHistory of_origin, bool is_half);

/// Whether the other way of timing is worth a try.
bool may_gain_by_timing(const EnclosedBox& box);
/// Whether one enclosure of a box got further than another, or as far with less error.
bool is_better(const EnclosedBox& box, const EnclosedBox& other);

/// If `is_error_small`, a band is loose since its polynomials are bounded roughly, which only a smaller box mends.
BoxImprovement improvement_of(const EnclosedBox& box, BoxHistory history, bool is_error_small);

}  // namespace setspice::analysis
