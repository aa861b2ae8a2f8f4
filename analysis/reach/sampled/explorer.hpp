#pragma once

#include <array>
#include <string>
#include <vector>

#include "analysis/reach/sampled/branch.hpp"
#include "analysis/reach/sampled/exploration.hpp"
#include "analysis/reach/sampled/sampled_simulator.hpp"
#include "pwa/sets/star_piece.hpp"
#include "pwa/sets/vertex_piece.hpp"

namespace setspice::analysis {

/// A start with a segment for each selector that remembers one.
struct InitialPart {
  std::size_t start = 0;
  pwa::Segments segments;
  pwa::Polyhedron cuts;  ///< on the start's unknowns: its own, and where these segments are possible
  double share = 0;      ///< of the whole initial set, in which each choice of segments counts anew
  double weight = 0;     ///< the share that the whole cube of its unknowns would be
};

/// The initial set of a sampled run.
struct InitialPartition {
  std::vector<Start> starts;
  std::vector<InitialPart> roots;
  bool has_few_unknowns = false;  ///< so that pieces are kept as their vertices

  /// Finds the roots. Throws a Refusal if there are over 4096.
  InitialPartition(const SampledSystem& system, std::vector<Start> all, bool uses_programs);

  pwa::Vector weights() const;
  /// Whether the scenario starts in one of the roots.
  bool allows(const Scenario& scenario) const;
  template <pwa::Piece P>
  std::vector<Branch<P>> branches(const SampledSystem& system) const {
    std::vector<Branch<P>> result;
    for (const InitialPart& root : roots) {
      const pwa::InitialSet& set = starts[root.start].set;
      result.push_back(
          {P(pwa::InitialSet{set.M, set.c, root.cuts}), &system.first_mode(root.segments), 0, result.size()});
    }
    return result;
  }
  Scenario scenario(const SampledSystem& system, const Extremum& extremum) const;
};

struct ExploreOptions {
  std::size_t max_work =
      never;                  ///< in pieces times steps; beyond it, the exploration stops at a step that it completed
  std::vector<Plane> planes;  ///< in which some pieces are outlined
  std::size_t max_pieces = never;  ///< it stops at the first sample that has more
};

/// The exact reach set: every switching sequence is a piece of its own.
///
/// It goes step by step while the pieces are few, so that a run which is cut short has complete steps to show. Then it
/// follows each piece to the end, depth first, so that memory does not grow with the number of pieces.
template <pwa::Piece P>
struct ExactReachSet {
  Exploration exploration;
  std::vector<Branch<P>> frontier;  ///< the pieces at the first sample that is not covered
  std::string reason;               ///< why it stopped early, unless for max_work
};

template <pwa::Piece P>
ExactReachSet<P> explore(const SampledSystem& system, const InitialPartition& origins, const ExplorationQuery& question,
                         const ExploreOptions& options, const Budget& budget);

/// The same from given pieces, which are all at one sample, up to just before the sample `until`, or with `never` to
/// the end.
template <pwa::Piece P>
ExactReachSet<P> explore_from(std::vector<Branch<P>> frontier, std::size_t until, const SampledSystem& system,
                              pwa::Row weights, const ExplorationQuery& question, const ExploreOptions& options,
                              const Budget& budget);

/// With whichever kind of piece suits the initial set.
Exploration explore_all(const SampledSystem& system, const InitialPartition& origins, const ExplorationQuery& question,
                        const ExploreOptions& options, const Budget& budget, std::string& reason);

}  // namespace setspice::analysis
