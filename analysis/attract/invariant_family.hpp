#pragma once

#include "analysis/attract/attract.hpp"
#include "analysis/attract/invariant_polytope.hpp"
#include "analysis/reach/dense/partitioned_problem.hpp"

namespace setspice::analysis {

/// What an enclosure knows of its trajectories at one time.
struct EnclosedStates {
  std::function<double(pwa::Row)> highest;  ///< an upper bound of a row over all states
  /// Whether their switches, and all else that makes the rates jump, are as in these segments.
  std::function<bool(const pwa::Segments&)> switches_as;
};

/// The invariant sets of one equilibrium, or the admissible sets of one orbit, over all tolerances.
class InvariantFamily {
 public:
  /// A box of tolerances, with the sets that hold for it.
  struct ToleranceBox {
    std::vector<pwa::Interval> tolerances;
    std::vector<InvariantPolytope> invariant_sets;
  };

  /// Lists the invariant sets in `equilibria[own]`, with how far the equilibrium moves in the outputs from
  /// `first_value` on. The partitioned problem must outlive it.
  InvariantFamily(const PartitionedProblem& partitioned, std::vector<Equilibrium>& equilibria, std::size_t own,
                  std::size_t first_value);
  /// The sets of an orbit only count at the multiples of its period, or where its section's state is at the level.
  InvariantFamily(const EnclosureContext& setting, std::vector<ToleranceBox> boxes, const Periodicity& orbit,
                  double level);

  bool is_empty() const { return modes_.empty(); }
  const std::optional<Periodicity>& orbit() const { return orbit_; }
  double level() const { return level_; }
  /// Whether the sets count for all trajectories within these times, wherever they are.
  bool is_due(pwa::Interval times) const;
  /// The time in which its slowest motion fades to a hundredth.
  double settling_time() const { return settling_time_; }
  /// Whether an invariant set lies in this mode, at least in part.
  bool has(const pwa::Segments& segments) const { return std::ranges::count(modes_, segments) > 0; }
  /// Whether all trajectories are in an invariant set.
  bool holds(const EnclosedStates& states) const;
  bool holds(const ModeView& view) const;
  /// Whether some may be.
  bool may_hold(const ModeView& view) const;

 private:
  class Builder;

  bool overlaps(const ToleranceBox& tolerance_box, const EnclosedStates& states) const;
  EnclosedStates states_of(const ModeView& view, bool is_rough) const;

  const EnclosureContext* setting_;
  std::vector<ToleranceBox> tolerance_boxes_;
  std::vector<pwa::Segments> modes_;
  double settling_time_ = 0;
  std::optional<Periodicity> orbit_;
  double level_ = 0;
};

/// Along the tolerance that is widest for its size in the `whole`.
std::array<std::vector<pwa::Interval>, 2> halves_of(const std::vector<pwa::Interval>& box,
                                                    const std::vector<pwa::Interval>& whole);

}  // namespace setspice::analysis
