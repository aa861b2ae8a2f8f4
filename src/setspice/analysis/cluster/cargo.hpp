#pragma once

#include "setspice/analysis/attract/fate.hpp"
#include "setspice/analysis/cluster/wire.hpp"
#include "setspice/analysis/dense/audit.hpp"
#include "setspice/analysis/dense/prober.hpp"

namespace setspice::analysis {

// What tasks take and give. Each is taken apart whole, so a member that is added to one cannot be left behind.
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
void carry(Wire& wire, Parcel& whole);
void carry(Wire& wire, Flowpipe& whole);
void carry(Wire& wire, Leaf& whole);
void carry(Wire& wire, Trial& whole);
void carry(Wire& wire, Fate& whole);

}  // namespace setspice::analysis
