#pragma once

#include "analysis/reach/flowpipe/flowpipe.hpp"
#include "analysis/reach/flowpipe/gathering.hpp"
#include "analysis/reach/flowpipe/lap.hpp"
#include "pwa/sets/vertex_piece.hpp"

namespace setspice::analysis {

/// What is the same for all tiles of a lap.
struct Stage {
  Atlas& atlas;
  const FlowProblem& problem;
  const Unknowns& unknowns;  ///< of the whole run
  const Effort& effort;
  Observer& observer;
  const Budget& budget;
  double end = 0;
};

/// A convex part of a gathering, followed for one lap. The box around it is what flows, but only its own corners count.
class Tile : private Observer {
 public:
  /// `shape` is over the unknowns of `whole`, the gathering's polytope. All must outlive it.
  Tile(const Stage& stage, const Gathering& gathering, const pwa::InitialSet& whole, pwa::VertexPiece shape);
  Tile(const Tile&) = delete;
  Tile& operator=(const Tile&) = delete;
  ~Tile() override = default;

  const Lap& lap() const { return lap_; }
  const std::vector<Patch>& patches() const { return patches_; }
  /// About how far its patches lie beyond the truth, as a share of the sizes of the states.
  double error() const { return error_; }
  /// How far its generators reach, likewise.
  double slack() const { return slack_; }
  /// The axes of the gathering's frame at the end of the lap, up to a factor each. It must have patches.
  pwa::Matrix carried_axes() const;

  /// None if it is too small for that to help.
  std::vector<std::unique_ptr<Tile>> halves() const;
  /// Shows its trajectories to the stage's observer.
  void report();

 private:
  void see(const pwa::Jet& time, const View& view) override { seen_.emplace_back(time, view); }
  bool absorbs(const pwa::Jet& time, const View& view) override { return stage_.observer.absorbs(time, view); }
  double work() const override { return 0; }

  Unknowns own_unknowns() const;
  pwa::Matrix corners_of(const pwa::VertexPiece& shape) const;
  pwa::Matrix corners_within(const pwa::Jets& given) const;
  void weigh();

  const Stage& stage_;
  const Gathering& gathering_;
  const pwa::InitialSet& whole_;
  pwa::VertexPiece shape_;
  std::vector<pwa::Interval> box_;
  pwa::Matrix corners_;  ///< in its own unknowns
  double size_ = 0;      ///< as a share of the sizes of the states
  Lap lap_;
  std::vector<std::pair<pwa::Jet, View>> seen_;
  std::vector<Patch> patches_;
  double error_ = 0;
  double slack_ = 0;
};

/// The patches of a lap's ends. `corners` gives those of the first unknowns within some constraints, and the other
/// columns become generators.
std::vector<Patch> patches_of(const Lap& lap, std::size_t states,
                              const std::function<pwa::Matrix(const pwa::Jets& given)>& corners);

}  // namespace setspice::analysis
