#pragma once

#include "analysis/reach/flowpipe/piece.hpp"

namespace setspice::analysis {

// A piece stands for only some of the trajectories, and its polynomials go on beyond those. These cut that part back,
// so that it does not reach into a stiff mode, or swell a union of pieces.

/// For a piece whose trajectories all lie on a guard.
void put_on_guard(const EnclosureContext& setting, const Unknowns& unknowns, Piece& piece, pwa::Row guard);
/// For a piece with one mode.
void put_within_guards(const EnclosureContext& setting, const Unknowns& unknowns, Piece& piece);

}  // namespace setspice::analysis
