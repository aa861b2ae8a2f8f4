#pragma once

#include "analysis/reach/sampled/setting.hpp"

namespace setspice::analysis {

/// Bounds that no trajectory of a sampled model escapes.
struct Enclosure {
  Bands bands;              ///< for all samples, with depths
  std::size_t first = 0;    ///< it says nothing of earlier samples
  std::size_t covered = 0;  ///< nor of this one and later ones

  /// The first sample at which a watched region, or one past them the infeasible one, may be met, and its greatest
  /// depth.
  std::pair<std::size_t, double> meeting(const ExplorationQuery& question, std::size_t region) const;
  /// Keeps the tighter of each bound. The other must start no later.
  void intersect(const Enclosure& other);
  /// Fills all later samples with the last `period` ones, which the set is known never to leave again.
  void repeat(std::size_t period);
};

/// Where the exact exploration stopped.
struct MergeStart {
  std::size_t step = 0;
  std::vector<Branch<pwa::VertexPiece>> frontier;  ///< if its pieces are of this kind
};

/// What the ways of merging are given.
struct MergeTask {
  const SampledSystem& system;
  const InitialPartition& origins;
  const MergeStart& merge_start;
  const Budget& budget;
  ExplorationQuery question;  ///< it tabulates
  /// The middle and the width of what each state reached in simulation, which is the unit in which it is merged.
  pwa::Vector centre;
  pwa::Vector unit;

  /// The states that are not inputs.
  std::size_t dimension() const { return system.states() - system.inputs().c.size(); }
  /// Rows that give those states as they would be with the inputs at 0, which is all that the future depends on.
  pwa::Matrix coordinates() const;
  /// The mode with the same remembered segments, and all others at their defaults.
  const SampledMode& memory_of(const SampledMode& mode) const;
  Enclosure blank(std::size_t first) const { return {Bands(system.steps(), question), first, first}; }

  /// The pieces to merge from: those at the start of merging if it has any of this kind, else the roots.
  template <pwa::Piece P>
  std::vector<Branch<P>> first_pieces() const {
    if constexpr (std::same_as<P, pwa::VertexPiece>) {
      if (!merge_start.frontier.empty()) return merge_start.frontier;
    }
    return origins.branches<P>(system);
  }
};

}  // namespace setspice::analysis
