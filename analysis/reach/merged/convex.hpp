#pragma once

#include "analysis/reach/merged/enclosure.hpp"

namespace setspice::analysis {

/// These explore exactly until the pieces are many, replace those with the same memory by one convex set, and go on.

/// By a polytope with faces in fixed directions, in coordinates in which the set is round. For a few states.
/// It stops as soon as one polytope lies within the one before. `effort` is about the number of pieces to merge. Like
/// the two below, it is an outer bound.
Enclosure enclose_in_hulls(const MergeTask& task, std::size_t effort);

/// By the box around them. It wraps wherever the circuit rings, and is tight where each state only drives the others
/// the same way, as in a ladder of resistors, capacitors and diodes.
Enclosure enclose_in_boxes(const MergeTask& task, std::size_t effort);

/// By a blend of the pieces' affine maps, plus a few new unknowns for how far each piece is from the blend. It keeps
/// the dependence on all earlier unknowns, so hundreds of states do not wrap.
Enclosure enclose_by_relaxation(const MergeTask& task);

}  // namespace setspice::analysis
