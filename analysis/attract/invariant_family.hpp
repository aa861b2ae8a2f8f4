#pragma once

#include "analysis/attract/attract.hpp"
#include "analysis/attract/invariant_polytope.hpp"
#include "analysis/reach/dense/partitioned_problem.hpp"

namespace setspice::analysis {

/// The invariant sets of one equilibrium, over all tolerances.
class InvariantFamily {
 public:
  /// Lists the invariant sets in `equilibria[own]`, with how far the equilibrium moves in the outputs from
  /// `first_value` on. The partitioned problem must outlive it.
  InvariantFamily(const PartitionedProblem& partitioned, std::vector<Equilibrium>& equilibria, std::size_t own,
                  std::size_t first_value);

  bool is_empty() const { return modes_.empty(); }
  /// The time in which its slowest motion fades to a hundredth.
  double settling_time() const { return settling_time_; }
  /// Whether an invariant set lies in this mode, at least in part.
  bool has(const pwa::Segments& segments) const { return std::ranges::count(modes_, segments) > 0; }

  /// Whether all trajectories of a view are in an invariant set.
  bool holds(const ModeView& view) const;
  /// Whether some may be.
  bool may_hold(const ModeView& view) const;

 private:
  /// A box of tolerances, with the invariant sets that hold for it.
  struct ToleranceBox {
    std::vector<pwa::Interval> tolerances;
    std::vector<InvariantPolytope> invariant_sets;
  };
  class Builder;

  bool overlaps(const ToleranceBox& tolerance_box, const ModeView& view) const;
  bool applies(const InvariantPolytope& invariant_set, const ModeView& view) const;

  const EnclosureContext* setting_;
  std::vector<ToleranceBox> tolerance_boxes_;
  std::vector<pwa::Segments> modes_;
  double settling_time_ = 0;
};

}  // namespace setspice::analysis
