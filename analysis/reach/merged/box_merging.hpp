#pragma once

#include <unordered_map>

#include "analysis/reach/merged/box_cover.hpp"
#include "analysis/reach/merged/graph.hpp"

namespace setspice::analysis {

/// The reach set as a union of boxes of a grid (Bemporad, Torrisi and Morari).
///
/// Each box is followed exactly through one window of steps, and what comes out is covered by boxes again. Where all
/// steps are alike, a box that was followed once is fathomed: its bounds and its successors are looked up.
class BoxMerging {
 public:
  struct Options {
    double resolution = 32;  ///< boxes across the range of each state
    std::size_t window = 10;
    std::size_t max_cost = 0;  ///< it stops when `cost()` is beyond this
    bool draws_graph = false;
  };

  /// The states and the unknowns of the inputs must be six at most.
  BoxMerging(const MergeTask& task, const Options& options);

  const Enclosure& enclosure() const { return enclosure_; }
  /// About the bytes that it holds, and in proportion to the time it took.
  std::size_t cost() const { return 100 * boxes_.size() + 4 * bounds_.size() + 24 * successors_.size() + 4 * listed_; }

  struct Refinement {
    std::optional<double> most_share;  ///< of the starts that can meet the region from the start of merging on
    bool is_unreachable = false;
    Extremum extremum;  ///< a trajectory that does meet it
  };
  /// Follows the exact pieces along just those paths of boxes that lead to the region. A path that they leave is
  /// spurious.
  Refinement refine(std::size_t region) const;

  /// `names` are those of the watched regions. Arcs into the ones that are `unreachable` are spurious.
  Graph graph(const std::vector<std::string>& names, const std::vector<bool>& unreachable) const;

 private:
  struct Batch;
  /// From a mode, to a mode or with none, to a region.
  using GuardExit = std::tuple<const SampledMode*, const SampledMode*, std::size_t>;

  std::size_t columns() const { return 2 * task_.question.banded + task_.question.watched.size() + 1; }
  std::size_t start_of(std::size_t window) const { return enclosure_.first + window * options_.window; }
  const std::vector<std::uint32_t>& layer(std::size_t window) const {
    return layers_[std::min(window, layers_.size() - 1)];
  }
  std::uint32_t number_of(const GridBox& box);
  bool follow_new_boxes(std::size_t window);
  void follow(std::size_t from, std::size_t to, std::size_t window, BoxCover& box_cover, Batch& batch) const;
  std::vector<std::uint32_t> gather(std::size_t window);

  std::vector<std::vector<bool>> leading_to(std::size_t region) const;
  template <pwa::Piece P>
  Refinement follow_paths(std::size_t region, const std::vector<std::vector<bool>>& leads) const;

  const MergeTask& task_;
  Options options_;
  bool is_steady_;
  std::vector<BoxCover> rasters_;
  Enclosure enclosure_;

  std::vector<GridBox> boxes_;
  std::unordered_map<GridBox, std::uint32_t, GridBox::Hash> numbers_;
  /// For each box that was followed and each step of its window: -low, high and the depths, rounded up.
  std::vector<float> bounds_;
  std::vector<std::uint32_t> successors_;
  std::vector<std::size_t> first_successor_{0};
  std::vector<std::vector<std::uint32_t>> layers_;  ///< the boxes at the start of each window; the last one may repeat
  std::size_t listed_ = 0;
  std::map<GuardExit, std::size_t> passages_;  ///< the first step of each
};

}  // namespace setspice::analysis
