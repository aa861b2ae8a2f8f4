#pragma once

#include <optional>
#include <vector>

#include "pwa/system.hpp"

namespace setspice::pwa {

/// The search for segments that agree with their own guards, one selector at a time.
///
/// It leaves by the first broken guard (Murty's rule, which ends on any passive network). It never returns to segments
/// that it has tried: where a fold sends it back, it goes on to the selector's other segments, which is the jump of a
/// Schmitt trigger, and last to anything next to what it tried. Segments that are right are never left, which is the
/// memory of the model.
class ModeWalk {
 public:
  /// The walk gives up after this many tries.
  static constexpr std::size_t max_tries = 2000;

  /// `tried` ends with the segments that the walk is at.
  ModeWalk(const Model& model, std::vector<Segments> tried) : model_(&model), tried_(std::move(tried)) {}

  const Segments& current() const { return tried_.back(); }
  bool has_tried(const Segments& segments) const;

  /// Leaves by a broken guard. False if nothing is left to try.
  bool leave(const Exit& exit);
  /// Leaves segments that have no solution at all.
  bool skip();

 private:
  bool try_step(Segments from, std::size_t selector, std::size_t segment);
  bool try_selector(const Segments& from, std::size_t selector);

  const Model* model_;
  std::vector<Segments> tried_;
  std::optional<std::size_t> moved_;  ///< the selector that changed last
};

}  // namespace setspice::pwa
