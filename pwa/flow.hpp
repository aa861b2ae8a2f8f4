#pragma once

#include <vector>

#include "pwa/linear/profile.hpp"
#include "pwa/system.hpp"

namespace setspice::pwa {

/// The solution of d/dt X = A X, X = [x; w], in one mode without smooth laws.
///
/// It has levels F_j = exp(A h_j) - I for h_j = span / 2^j. The last level is short enough for Taylor's series, and
/// each other is 2 F + F F of the one below. Leaving out the identity keeps a slow decay exact beside a fast one, and
/// no step depends on the units of the states. Very stiff modes are squared in quadruple precision.
class Flow {
 public:
  /// Taylor's series reaches rounding error with this many terms on the last level.
  static constexpr std::size_t terms = 13;

  struct Entry {
    std::size_t row;
    std::size_t column;
    double value;
  };

  Flow(const Mode& mode, const Layout& layout, double span);

  std::size_t last_level() const { return levels_.size() - 1; }
  double duration(std::size_t level) const { return durations_[level]; }
  const Matrix& change(std::size_t level) const { return levels_[level]; }
  /// A h on the last level.
  const Matrix& generator() const { return generator_; }
  /// Those of the generator that are not 0.
  const std::vector<Entry>& entries() const { return entries_; }

  /// to = exp(A h_j) from.
  void step(std::size_t level, Row from, std::span<double> to) const {
    for (std::size_t i = 0; i < to.size(); ++i) to[i] = from[i] + profiles_[level].dot(levels_[level], i, from);
  }

  /// Row k of `series` becomes (A t)^k X / k!, for a time within the last level. Returns how many rows matter.
  std::size_t expand(Row from, double time, Matrix& series) const;

  /// X becomes exp(A time) X, for a time that is not much longer than the span.
  void advance(double time, std::span<double> point) const;
  /// exp(A time), likewise.
  Matrix transition(double time) const;

 private:
  std::vector<Matrix> levels_;
  std::vector<Profile> profiles_;  ///< of the levels
  Vector durations_;
  Matrix generator_;

  std::vector<Entry> entries_;
};

}  // namespace setspice::pwa
