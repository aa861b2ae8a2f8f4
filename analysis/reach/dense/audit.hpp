#pragma once

#include "analysis/problem/problem.hpp"
#include "analysis/reach/dense/ground.hpp"
#include "analysis/reach/dense/ledger.hpp"

namespace setspice::analysis {

/// A parcel, and the bounds of its trajectories.
struct Leaf {
  Parcel parcel;
  Effort effort;
  std::vector<Ledger> ledgers;
  Flowpipe run;  ///< its `covered` counts the parent's bounds too
};

/// Where a leaf's bounds are set.
struct Spot {
  std::size_t sheet = 0;
  std::size_t quantity = 0;
  std::size_t slot = 0;
  double sign = 1;
};

/// The sheets that a problem needs, and what a leaf's ledgers say of its questions.
class Audit {
 public:
  static constexpr std::size_t signal_sheet = 0;
  static constexpr std::size_t region_sheet = 1;  ///< the limit, then the targets

  /// Both must outlive it.
  Audit(const RobustProblem& problem, const Ground& ground);

  const std::vector<Sheet>& sheets() const { return sheets_; }

  /// Encloses a parcel. Where its parent's bounds are tighter, it keeps those.
  Leaf enclose(Parcel parcel, const Effort& effort, const Leaf* parent) const;

  /// What is known of whether, and when, trajectories meet a region.
  struct Meeting {
    double may_from = pwa::infinity;
    bool is_sure = false;  ///< every trajectory does
    double depth = -pwa::infinity;
    Spot spot;
  };
  Meeting meeting(const Leaf& leaf, std::size_t region) const;

  /// Below 0, no trajectory breaks the claim, and its margin is at least the size of this.
  std::pair<double, Spot> risk(const Leaf& leaf, std::size_t claim) const;

  pwa::Interval measure(const Leaf& leaf, std::size_t index) const;
  Spot spot_of_measure(const Leaf& leaf, std::size_t index, double sign) const;

 private:
  std::size_t sheet_of_measure(std::size_t index) const { return 2 + problem_.claims.size() + index; }
  pwa::Vector grid_over(Window window, std::size_t least) const;
  pwa::Interval measured_depth(const pwa::Condition& condition, const Leaf& leaf, Spot& spot) const;

  const RobustProblem& problem_;
  const Ground& ground_;
  std::vector<Sheet> sheets_;
};

}  // namespace setspice::analysis
