#pragma once

#include "analysis/reach/flowpipe/piece.hpp"

namespace setspice::analysis {

/// The pieces that are still to be followed. Branches that have come together again are merged, so they do not
/// multiply. A merged piece holds all that its parts held.
class PieceQueue {
 public:
  PieceQueue(const EnclosureContext& setting, std::size_t generators, bool is_sampled, double stop)
      : setting_(&setting), generators_(generators), is_sampled_(is_sampled), slowest_(10 / stop) {}

  bool is_empty() const { return pieces_.empty(); }
  /// What merging has added to the slack, as a share of the sizes of the states.
  double loss() const { return loss_; }
  double earliest() const;

  void add(Piece piece) { pieces_.push_back(std::move(piece)); }
  /// As one piece for each group of these cells between which the rates do not jump. They must be linearised.
  void add(const Piece& piece, const std::vector<CachedMode*>& cells);
  /// The earliest, with all that can be merged into it.
  Piece take();

 private:
  pwa::Segments kind_of(const CachedMode& cell, bool is_settled) const;
  bool are_alike(const Piece& a, const Piece& b) const;

  const EnclosureContext* setting_;
  std::size_t generators_;
  bool is_sampled_;
  double slowest_;  ///< the least rate that tells
  std::vector<Piece> pieces_;
  double loss_ = 0;
};

}  // namespace setspice::analysis
