#pragma once

#include "analysis/reach/merged/merge.hpp"
#include "analysis/robust/robust.hpp"

namespace setspice::analysis {

/// How many pieces times steps the method lets an exact exploration take.
std::size_t affordable_work(const SampledSetting& setting, Method method);

/// All that is known of the reach set: exact for as long as the method allows, and enclosed from there on.
/// A region is one of the question's watched ones, or one past them, the infeasible one.
class ReachSet {
 public:
  ReachSet(const SampledSetting& setting, const ExplorationQuery& question, Method method,
           const std::vector<Plane>& planes, const std::vector<std::string>& region_names, const Budget& budget);

  const Exploration& exact() const { return exact_; }
  bool is_exact() const { return exact_.covered > setting_.sampled.steps(); }
  /// The first sample without bounds.
  std::size_t covered() const { return std::max(exact_.covered, merged_.enclosure.covered); }
  const std::string& reason() const { return reason_; }

  struct Meeting {
    std::size_t may_step = never;   ///< no trajectory meets the region before this sample
    double depth = -pwa::infinity;  ///< from above, over the samples that are covered
    std::size_t step = never;       ///< one does at this sample
    Scenario first;                 ///< that one
    std::vector<Scenario> deepest;  ///< those that are known to get furthest
  };
  Meeting meeting(std::size_t region) const;
  /// The first merged sample at which the region is open and surely not met.
  std::size_t first_miss(std::size_t region) const;
  /// The most that the share of the starts can be that meet the region only after the exact samples.
  double open_share(std::size_t region) const;
  /// The trajectories that set the bounds.
  std::vector<Scenario> extremes() const;

  void move_into(Robustness& result);

 private:
  const SampledSetting& setting_;
  const ExplorationQuery& question_;
  Exploration exact_;
  MergedReachSet merged_;
  std::string reason_;
};

}  // namespace setspice::analysis
