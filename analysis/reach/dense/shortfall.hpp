#pragma once

#include "analysis/reach/dense/audit.hpp"
#include "analysis/reach/dense/evidence.hpp"

namespace setspice::analysis {

/// The respect in which a leaf's bounds are furthest from what is asked.
struct Shortfall {
  static constexpr double uncovered = 1e30;  ///< the least gap of a leaf that was not followed to the end

  double gap = 0;        ///< above 1, it matters
  std::size_t goal = 0;  ///< a signal, a region, a claim or a measure, in this order; then the cover of the whole run
  std::optional<Spot> spot;   ///< where a real trajectory might close it
  bool is_essential = false;  ///< a verdict or an overall bound depends on it
};

/// Weighs the outer bounds of leaves against the evidence.
class Assessor {
 public:
  /// All must outlive it.
  Assessor(const RobustProblem& problem, const Ground& ground, const Audit& audit, const Evidence& evidence,
           double accuracy);

  std::size_t goals() const { return floors_.size(); }
  Shortfall shortfall(const Leaf& leaf) const;
  /// From now on, gaps up to this one's are put up with.
  void accept(const Shortfall& shortfall);
  void keep_to_essentials() { only_essentials_ = true; }
  /// Whether finding a worst case takes more than trying a corner.
  bool needs_pushing(const Parcel& parcel) const;

 private:
  void weigh(Shortfall& worst, const Shortfall& other) const;
  void weigh_signals(const Leaf& leaf, Shortfall& worst) const;

  const RobustProblem& problem_;
  const Ground& ground_;
  const Audit& audit_;
  const Evidence& evidence_;
  double accuracy_;
  std::vector<std::array<double, 2>> floors_;  ///< for each goal: of what is not essential, and of what is
  bool only_essentials_ = false;
};

}  // namespace setspice::analysis
