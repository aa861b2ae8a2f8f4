#pragma once

#include <array>
#include <cstdint>

#include "analysis/reach/merged/enclosure.hpp"
#include "pwa/sets/grid.hpp"

namespace setspice::analysis {

/// A box of a grid, with the mode that its states come from.
struct GridBox {
  std::array<std::int16_t, pwa::VertexPiece::max_dimension> place{};
  std::uint32_t window = 0;
  const SampledMode* mode = nullptr;

  auto operator<=>(const GridBox&) const = default;

  struct Hash {
    std::size_t operator()(const GridBox& box) const;
  };
};

/// Covers pieces by the cells of a grid, which has `resolution` of them across what simulation reached. The cover is
/// outer, and has no cell that the piece misses. One for each thread.
class BoxCover {
 public:
  /// With `keeps_modes`, boxes that were reached in different modes stay apart.
  BoxCover(const MergeTask& task, double resolution, bool keeps_modes);

  /// Appends the boxes that the piece meets. False if they are far too many.
  bool cover(const pwa::VertexPiece& piece, const SampledMode& mode, std::vector<GridBox>& boxes);
  /// The states of a box, with the inputs anywhere in the box around their set.
  const pwa::VertexPiece& piece_of(const GridBox& box);

 private:
  bool slice(std::size_t axis, GridBox& box, std::vector<GridBox>& boxes);

  const MergeTask* task_;
  std::size_t d_;
  bool keeps_modes_;
  pwa::Grid grid_;         ///< of unit cells, as many as a place can number
  pwa::AffineMap places_;  ///< the states in units of the grid
  pwa::VertexPiece first_box_;
  pwa::AffineMap to_box_;
  pwa::VertexPiece piece_;
  std::array<pwa::VertexPiece, pwa::VertexPiece::max_dimension> slices_;
  std::array<pwa::VertexPiece, pwa::VertexPiece::max_dimension> rests_;
  std::map<const SampledMode*, const SampledMode*> memories_;
};

}  // namespace setspice::analysis
