#pragma once

#include <memory>

#include "analysis/reach/sampled/branch.hpp"
#include "analysis/reach/sampled/no_update_limits.hpp"
#include "pwa/sets/vertex_piece.hpp"

namespace setspice::analysis {

/// Follows polygons depth first to the end of the run, in one kernel, as long as they set no record and each cut is
/// clean. It hands back any other for the Worker to take a step with. It is as exact as the Worker, and only faster.
class PolygonKernel {
 public:
  /// Whether every step is like every other, and the states, outputs and guards fit the kernel.
  static bool suits(const SampledSystem& system, const ExplorationQuery& question);

  /// It widens and counts in `bands`, which go from `first_step` to the end.
  PolygonKernel(const SampledSystem& system, Bands& bands, std::size_t first_step);
  ~PolygonKernel();
  PolygonKernel(const PolygonKernel&) = delete;
  PolygonKernel& operator=(const PolygonKernel&) = delete;

  bool is_empty() const;
  void clear();
  /// Of the polygon that is next.
  std::size_t step() const;
  static bool fits(const pwa::VertexPiece& piece);
  /// Takes on a branch that has yet to enter its substep. False if it is no polygon that fits.
  bool take(const Branch<pwa::VertexPiece>& branch);

  /// Goes on for a while, and adds to `work`. True if it hands a polygon back, as the piece, mode and substep of
  /// `branch`, which must have been taken before.
  bool run(const NoUpdateLimits& inactive, std::size_t& work, Branch<pwa::VertexPiece>& branch);

 private:
  struct Workspace;
  std::unique_ptr<Workspace> track_;
};

}  // namespace setspice::analysis
