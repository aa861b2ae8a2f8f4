#pragma once

#include "analysis/attract/attract.hpp"
#include "analysis/attract/haven.hpp"
#include "analysis/reach/dense/ground.hpp"

namespace setspice::analysis {

/// The havens of one equilibrium, over all tolerances.
class Harbour {
 public:
  /// Lists the havens in `equilibria[own]`, with how far it moves in the outputs from `first_value` on. The ground must
  /// outlive it.
  Harbour(const Ground& ground, std::vector<Equilibrium>& equilibria, std::size_t own, std::size_t first_value);

  bool is_empty() const { return modes_.empty(); }
  /// The time in which its slowest motion fades to a hundredth.
  double settling_time() const { return settling_time_; }
  /// Whether a haven lies in this mode, at least in part.
  bool has(const pwa::Segments& segments) const { return std::ranges::count(modes_, segments) > 0; }

  /// Whether all trajectories of a view are in a haven.
  bool holds(const View& view) const;
  /// Whether some may be.
  bool may_hold(const View& view) const;

 private:
  /// A box of tolerances, with the havens that hold for it.
  struct Berth {
    std::vector<pwa::Interval> tolerances;
    std::vector<Haven> havens;
  };
  class Builder;

  bool overlaps(const Berth& berth, const View& view) const;
  bool applies(const Haven& haven, const View& view) const;

  const FlowSetting* setting_;
  std::vector<Berth> berths_;
  std::vector<pwa::Segments> modes_;
  double settling_time_ = 0;
};

}  // namespace setspice::analysis
