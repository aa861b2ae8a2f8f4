#pragma once

#include "analysis/reach/flowpipe/piece.hpp"
#include "pwa/sets/template_polytope.hpp"

namespace setspice::analysis {

/// States at the end of a time window: the convex hull of some corners, plus a zonotope.
struct ConvexPart {
  pwa::Matrix corners;
  pwa::Matrix generators;  ///< one in each row
  const Piece* piece = nullptr;
  const PossibleMode* possible_mode = nullptr;
  const ModeView* view = nullptr;  ///< if its guards apply

  double support(pwa::Row direction) const;
  pwa::Vector furthest(pwa::Row direction) const;
};

/// A polytope that holds all trajectories with one choice of the abrupt segments, at one time.
struct MergedSet {
  pwa::TemplatePolytope hull;
  Piece piece;  ///< all but its set
};

/// The polytope around the convex parts, with faces in the `directions` of a frame in which it is round. That frame is
/// turned to lie along `carried`, the last one as the flow has moved it, so that a face mostly stays a face. It is an
/// outer bound.
MergedSet gather(const EnclosureContext& setting, const std::vector<const ConvexPart*>& convex_parts,
                 const pwa::Matrix& directions, const pwa::Matrix& carried);

}  // namespace setspice::analysis
