#pragma once

#include "analysis/reach/sampled/exploration.hpp"
#include "analysis/reach/sampled/sampled_simulator.hpp"
#include "analysis/runtime/message.hpp"

namespace setspice::analysis {

// What travels between processes. Each is taken apart whole, so a member that is added cannot be left behind.
void serialise(Message& message, pwa::Polyhedron& whole);
void serialise(Message& message, pwa::Origin& whole);
void serialise(Message& message, Extremum& whole);
void serialise(Message& message, RegionExtrema& whole);
void serialise(Message& message, AbsorbedSet::AbsorbedPiece& whole);
void serialise(Message& message, AbsorbedSet& whole);
void serialise(Message& message, ProjectedPiece& whole);
void serialise(Message& message, ExplorationResults& whole);
void serialise(Message& message, Bands& whole);
void serialise(Message& message, Scenario& whole);

}  // namespace setspice::analysis
