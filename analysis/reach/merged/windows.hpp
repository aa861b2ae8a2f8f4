#pragma once

#include <algorithm>

#include "analysis/reach/merged/enclosure.hpp"

namespace setspice::analysis {

/// An enclosure that is made window by window: each is explored exactly from the merged end of the last.
template <pwa::Piece P>
class Windows {
 public:
  explicit Windows(const MergeTask& task)
      : task_(task),
        frontier_(task.first_pieces<P>()),
        enclosure_(task.blank(task.system.schedule().substep(frontier_.front().substep).step)) {}

  Enclosure& enclosure() { return enclosure_; }
  std::vector<Branch<P>>& frontier() { return frontier_; }
  std::size_t steps_left() const { return task_.system.steps() + 1 - enclosure_.covered; }
  std::size_t work() const { return work_; }
  std::size_t last_length() const { return length_; }

  /// Goes on until there are over `max_pieces`, or for `max_length` steps. False if there is nothing more to merge.
  bool explore(std::size_t max_pieces, std::size_t max_length, std::size_t max_work) {
    const std::size_t from = enclosure_.covered;
    const ExploreOptions options{max_work, {}, std::max(max_pieces, frontier_.size())};
    ExactReachSet<P> found =
        explore_from(std::move(frontier_), from + max_length, task_.system, {}, task_.question, options, task_.budget);
    frontier_ = std::move(found.frontier);
    length_ = found.exploration.covered - from;
    work_ += found.exploration.work;
    for (std::size_t k = 0; k < length_; ++k) enclosure_.bands.copy_step(from + k, found.exploration.bands, k);
    enclosure_.covered = frontier_.empty() ? task_.system.steps() + 1 : from + length_;
    return length_ > 0 && !frontier_.empty() && found.reason.empty();
  }

  /// The pieces by what they remember, in a fixed order.
  std::map<pwa::Segments, std::vector<Branch<P>>> take_classes() {
    std::map<pwa::Segments, std::vector<Branch<P>>> classes;
    for (Branch<P>& branch : std::exchange(frontier_, {})) {
      branch.mode = &task_.memory_of(*branch.mode);
      classes[branch.mode->segments()].push_back(std::move(branch));
    }
    return classes;
  }

 private:
  const MergeTask& task_;
  std::vector<Branch<P>> frontier_;
  Enclosure enclosure_;
  std::size_t length_ = 0;
  std::size_t work_ = 0;
};

/// A merged set that is this many times as wide as anything simulated is given up.
inline constexpr double hopeless_width = 1e4;

}  // namespace setspice::analysis
