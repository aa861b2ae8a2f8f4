#pragma once

#include "analysis/reach/dense/audit.hpp"
#include "analysis/reach/dense/prober.hpp"
#include "analysis/reach/sampled/cargo.hpp"

namespace setspice::analysis {

// What travels between processes. Each is taken apart whole, so a member that is added cannot be left behind.
void carry(Wire& wire, Parcel& whole);
void carry(Wire& wire, Flowpipe& whole);
void carry(Wire& wire, Leaf& whole);
void carry(Wire& wire, Trial& whole);

}  // namespace setspice::analysis
