#include "analysis/reach/sampled/cargo.hpp"

namespace setspice::analysis {

void carry(Wire& wire, pwa::Polyhedron& whole) {
  auto& [A, b] = whole;
  wire(A, b);
}

void carry(Wire& wire, pwa::Origin& whole) {
  auto& [rows, corners] = whole;
  wire(rows, corners);
}

void carry(Wire& wire, Sighting& whole) {
  auto& [value, step, root, unknowns] = whole;
  wire(value, step, root, unknowns);
}

void carry(Wire& wire, Sightings& whole) {
  auto& [deepest, earliest] = whole;
  wire(deepest, earliest);
}

void carry(Wire& wire, Haul::Catch& whole) {
  auto& [root, origin] = whole;
  wire(root, origin);
}

void carry(Wire& wire, Haul& whole) {
  auto& [count, measure, catches, earliest] = whole;
  wire(count, measure, catches, earliest);
}

void carry(Wire& wire, Outline& whole) {
  auto& [step, plane, points] = whole;
  wire(step, plane, points);
}

void carry(Wire& wire, Findings& whole) {
  auto& [hauls, watched, extremes, outlines] = whole;
  wire(hauls, watched, extremes, outlines);
}

void carry(Wire& wire, Bands& whole) {
  auto& [low, high, depth, pieces] = whole;
  wire(low, high, depth, pieces);
}

void carry(Wire& wire, Scenario& whole) {
  auto& [start, unknowns, segments, choices] = whole;
  wire(start, unknowns, segments, choices);
}

}  // namespace setspice::analysis
