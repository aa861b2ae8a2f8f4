#pragma once

#include <optional>
#include <vector>

#include "analysis/reach/sampled/sampled_system.hpp"
#include "pwa/condition.hpp"
#include "pwa/sets/piece.hpp"

namespace setspice::analysis {

inline constexpr std::size_t never = ~std::size_t{0};

/// The states that meet a condition, at the samples from `first` to `last`.
struct Region {
  pwa::Condition condition;
  std::size_t first = 0;
  std::size_t last = never;

  bool is_open_at(std::size_t step) const { return step >= first && step <= last; }
};

/// A region in which trajectories end.
struct AbsorbingRegion {
  Region region;
  std::optional<pwa::Segments> mode;  ///< it only absorbs in this mode
  /// It is invariant, so a piece that it holds only in part need not be cut before its last sample.
  bool is_invariant = false;
  double margin = 0;  ///< it only absorbs what is this deep inside
};

/// What an exploration looks for.
struct ExplorationQuery {
  std::size_t banded = 0;  ///< this many outputs are bounded at each sample
  /// The first is what breaks the limit. It absorbs before a sample counts, and the others after.
  std::vector<AbsorbingRegion> absorbers{{{pwa::Condition::nothing()}}};
  /// These are only looked at: how deep, and how early, trajectories get into them.
  std::vector<Region> watched;
  bool keeps_origins = true;
  /// Instead of following trajectories to their extremes, it bounds the depth in each watched region at each step.
  bool tabulates = false;
};

/// One trajectory of an exploration, and a value that it has at a step.
struct Extremum {
  double value = -pwa::infinity;
  std::size_t step = never;
  std::size_t root = 0;
  pwa::Vector unknowns;

  bool exists() const { return step != never; }
};

/// What an absorbing region caught.
struct AbsorbedSet {
  static constexpr std::size_t max_origins = 20'000;

  struct AbsorbedPiece {
    std::size_t root = 0;
    pwa::Origin origin;
  };

  std::size_t count = 0;
  std::optional<double> measure = 0;           ///< the pieces' volumes, each times the weight of its root
  std::vector<AbsorbedPiece> absorbed_pieces;  ///< the first max_origins
  Extremum earliest;
};

struct RegionExtrema {
  Extremum deepest;
  Extremum earliest;  ///< if the region is met at all: the deepest at the first such step
};

/// Two states.
using Plane = std::array<std::size_t, 2>;

/// A piece, seen in a plane.
struct ProjectedPiece {
  static constexpr std::size_t most_states = 6;

  std::size_t step = 0;
  Plane plane{};
  pwa::Matrix points;  ///< the plane's two states. If the points are the piece's vertices, then the first states too.
};

/// The findings of an exploration that need a fixed order to come out the same on any number of threads.
struct ExplorationResults {
  std::vector<AbsorbedSet> absorbed_sets;
  std::vector<RegionExtrema> watched;
  /// For each banded output: its least and greatest value over the run, then the same at the last step. The least are
  /// negated.
  std::vector<Extremum> extremes;
  std::vector<ProjectedPiece> outlines;

  static constexpr std::size_t extremes_per_output = 4;

  ExplorationResults() = default;
  explicit ExplorationResults(const ExplorationQuery& question);
  /// Empty, but with the same best values so far.
  ExplorationResults successor() const;
  void absorb(ExplorationResults later);
};

/// The least and greatest value of each banded output at each step. Where no trajectory is, low > high.
struct Bands {
  pwa::Matrix low;
  pwa::Matrix high;
  /// If tabulated: from above, the depth in each watched region, open or not, and then in the infeasible one.
  pwa::Matrix depth;
  std::vector<std::size_t> pieces;

  Bands() = default;
  Bands(std::size_t steps, const ExplorationQuery& question);
  void copy_step(std::size_t step, const Bands& from, std::size_t its_step);
  void absorb(const Bands& other);
  /// Forgets this step and all later ones.
  void clear_from(std::size_t step);
};

struct Exploration {
  Bands bands;
  ExplorationResults findings;
  std::size_t covered = 0;  ///< every trajectory was followed through this many samples
  std::size_t work = 0;     ///< pieces times steps
};

}  // namespace setspice::analysis
