#include "analysis/reach/sampled/messages.hpp"

namespace setspice::analysis {

void serialise(Message& message, pwa::Polyhedron& whole) {
  auto& [A, b] = whole;
  message(A, b);
}

void serialise(Message& message, pwa::Origin& whole) {
  auto& [rows, corners] = whole;
  message(rows, corners);
}

void serialise(Message& message, Extremum& whole) {
  auto& [value, step, root, unknowns] = whole;
  message(value, step, root, unknowns);
}

void serialise(Message& message, RegionExtrema& whole) {
  auto& [deepest, earliest] = whole;
  message(deepest, earliest);
}

void serialise(Message& message, AbsorbedSet::AbsorbedPiece& whole) {
  auto& [root, origin] = whole;
  message(root, origin);
}

void serialise(Message& message, AbsorbedSet& whole) {
  auto& [count, measure, absorbed_pieces, earliest] = whole;
  message(count, measure, absorbed_pieces, earliest);
}

void serialise(Message& message, ProjectedPiece& whole) {
  auto& [step, plane, points] = whole;
  message(step, plane, points);
}

void serialise(Message& message, ExplorationResults& whole) {
  auto& [absorbed_sets, watched, extremes, outlines] = whole;
  message(absorbed_sets, watched, extremes, outlines);
}

void serialise(Message& message, Bands& whole) {
  auto& [low, high, depth, pieces] = whole;
  message(low, high, depth, pieces);
}

void serialise(Message& message, Scenario& whole) {
  auto& [start, unknowns, segments, choices] = whole;
  message(start, unknowns, segments, choices);
}

}  // namespace setspice::analysis
