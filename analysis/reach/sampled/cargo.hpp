#pragma once

#include "analysis/reach/sampled/exploration.hpp"
#include "analysis/reach/sampled/stepper.hpp"
#include "analysis/runtime/wire.hpp"

namespace setspice::analysis {

// What travels between processes. Each is taken apart whole, so a member that is added cannot be left behind.
void carry(Wire& wire, pwa::Polyhedron& whole);
void carry(Wire& wire, pwa::Origin& whole);
void carry(Wire& wire, Sighting& whole);
void carry(Wire& wire, Sightings& whole);
void carry(Wire& wire, Haul::Catch& whole);
void carry(Wire& wire, Haul& whole);
void carry(Wire& wire, Outline& whole);
void carry(Wire& wire, Findings& whole);
void carry(Wire& wire, Bands& whole);
void carry(Wire& wire, Scenario& whole);

}  // namespace setspice::analysis
