#pragma once

#include "pwa/linear/matrix.hpp"

namespace setspice::analysis {

/// Which unknowns make a set too wide for its enclosure: a weighted sum of r r' over the directions r that do. It only
/// chooses where to split, so no bound rests on it.
class SplitScores {
 public:
  SplitScores() = default;
  explicit SplitScores(std::size_t unknowns);

  double total() const { return pwa::sum_norm(diagonal_); }
  void add(pwa::Row direction);
  /// *this = own * *this + others * other
  void mix(double own, double others, const SplitScores& other);

  std::size_t worst() const;
  /// The one combination of several unknowns that accounts for nearly all of the total, if there is one.
  std::optional<pwa::Vector> combination() const;

  template <class Message>
  void serialise(Message& message) {
    message(diagonal_, moments_);
  }

 private:
  pwa::Vector diagonal_;
  pwa::Matrix moments_;  ///< only for a few unknowns
};

}  // namespace setspice::analysis
