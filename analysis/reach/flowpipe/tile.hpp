#pragma once

#include "analysis/reach/flowpipe/flowpipe.hpp"
#include "analysis/reach/flowpipe/merged_set.hpp"
#include "analysis/reach/flowpipe/time_window.hpp"
#include "pwa/sets/vertex_piece.hpp"

namespace setspice::analysis {

/// What is the same for all tiles of a time window.
struct WindowContext {
  ModeCache& mode_cache;
  const FlowProblem& problem;
  const Unknowns& unknowns;  ///< of the whole run
  const AccuracySettings& effort;
  Observer& observer;
  const Budget& budget;
  double end = 0;
};

/// A convex part of a merged set, followed for one time window. The box around it is what flows, but only its own
/// corners count.
class Tile : private Observer {
 public:
  /// `shape` is over the unknowns of `whole`, the merged set's polytope. All must outlive it.
  Tile(const WindowContext& context, const MergedSet& merged_set, const pwa::InitialSet& whole, pwa::VertexPiece shape);
  Tile(const Tile&) = delete;
  Tile& operator=(const Tile&) = delete;
  ~Tile() override = default;

  const TimeWindow& time_window() const { return time_window_; }
  const std::vector<ConvexPart>& convex_parts() const { return convex_parts_; }
  /// About how far its convex parts lie beyond the truth, as a share of the sizes of the states.
  double error() const { return error_; }
  /// How far its generators reach, likewise.
  double slack() const { return slack_; }
  /// The axes of the merged set's frame at the end of the time window, up to a factor each. It must have convex parts.
  pwa::Matrix carried_axes() const;

  /// None if it is too small for that to help.
  std::vector<std::unique_ptr<Tile>> halves() const;
  /// Shows its trajectories to the window's observer.
  void report();

 private:
  void see(const pwa::TaylorModel& time, const ModeView& view) override { seen_.emplace_back(time, view); }
  bool absorbs(const pwa::TaylorModel& time, const ModeView& view) override {
    return context_.observer.absorbs(time, view);
  }
  double work() const override { return 0; }

  Unknowns own_unknowns() const;
  pwa::Matrix corners_of(const pwa::VertexPiece& shape) const;
  pwa::Matrix corners_within(const pwa::TaylorModels& given) const;
  void weigh();

  const WindowContext& context_;
  const MergedSet& merged_set_;
  const pwa::InitialSet& whole_;
  pwa::VertexPiece shape_;
  std::vector<pwa::Interval> box_;
  pwa::Matrix corners_;  ///< in its own unknowns
  double size_ = 0;      ///< as a share of the sizes of the states
  TimeWindow time_window_;
  std::vector<std::pair<pwa::TaylorModel, ModeView>> seen_;
  std::vector<ConvexPart> convex_parts_;
  double error_ = 0;
  double slack_ = 0;
};

/// The states at the end of a time window, as convex parts. `corners` gives those of the first unknowns within some
/// constraints, and the other columns become generators.
std::vector<ConvexPart> convex_parts_of(const TimeWindow& time_window, std::size_t states,
                                        const std::function<pwa::Matrix(const pwa::TaylorModels& given)>& corners);

}  // namespace setspice::analysis
