#pragma once

#include "analysis/problem/initial_set_share.hpp"
#include "analysis/reach/sampled/explorer.hpp"

namespace setspice::analysis {

NamedSegments remembered_segments(const pwa::System& system, const pwa::Segments& segments);

/// The share of the cube [-1, 1]^d that lies within the cuts. It is estimated where d is large.
double volume_of(const pwa::Polyhedron& cuts);
/// The volume of a start's cube, in terms of the widest start's.
double weight_of(const Start& start, const std::vector<Start>& all);

/// Adds a part of an initial set to the subsets, and to the box around them.
void add_subset(InitialSetShare& initial_share, const pwa::Origin& origin, const pwa::System& system,
                const pwa::InitialSet& set, const pwa::Segments& segments);

/// A part of the initial set, from which absorbed pieces can be taken although they overlap.
///
/// Under inputs an absorbed piece is a set of starts and input sequences. What is taken is its projection: the starts
/// from which some sequence is caught. With up to six unknowns the parts are exact polytopes; with more, they are
/// sample points.
class StartSet {
 public:
  /// All of the initial set.
  StartSet(const SampledSystem& system, const InitialPartition& origins, const Budget& budget);

  /// Removes the starts from which a trajectory was absorbed, and returns them.
  StartSet take(const AbsorbedSet& absorbed_set);
  void remove(const StartSet& other);
  /// Whether every absorbed piece that was given could be used.
  bool is_whole() const { return whole_; }
  InitialSetShare initial_share() const;

 private:
  struct Part {
    std::vector<pwa::VertexPiece> pieces;
    pwa::Matrix points;
    std::size_t drawn = 0;
  };

  void take(std::size_t root, const pwa::Polyhedron& rows, Part& taken);

  const SampledSystem* system_;
  const InitialPartition* origins_;
  const Budget* budget_;
  std::vector<Part> parts_;
  bool whole_ = true;
};

/// The starts from which an absorbing region absorbs some trajectory.
InitialSetShare starts_of(const AbsorbedSet& absorbed_set, const SampledSystem& system, const InitialPartition& origins,
                          const Budget& budget);

}  // namespace setspice::analysis
