#pragma once

#include "analysis/reach/merged/enclosure.hpp"
#include "analysis/reach/merged/graph.hpp"

namespace setspice::analysis {

struct MergedReachSet {
  Enclosure enclosure;
  std::vector<std::string> methods;
  std::optional<double> slack;
  /// For each watched region, then the infeasible one: the simulated trajectory that gets deepest, or if it is met,
  /// earliest.
  struct Seen {
    Scenario scenario;
    std::size_t step = never;  ///< at which it is met
  };
  std::vector<Seen> seen;
  std::vector<Scenario> extremes;
  /// Likewise: the most that the share of the starts that meet it can be, of those still under way at `first`.
  std::vector<std::optional<double>> most_shares;
  std::optional<Graph> graph;
};

/// Encloses the samples from the start of merging on. It merges ever more finely, and by one means after another, until
/// the bounds are within 2% of what simulation reaches and no region is in doubt, or until more effort cannot be
/// afforded. With `only_boxes`, it keeps to the papers' unions of boxes. A region without a name need not be decided.
/// The result is an outer bound of the sampled model.
MergedReachSet merge(const SampledSetting& setting, const ExplorationQuery& question, const MergeStart& merge_start,
                     bool only_boxes, const std::vector<std::string>& region_names, const Budget& budget);

}  // namespace setspice::analysis
