#pragma once

#include "analysis/reach/dense/bounds_check.hpp"
#include "analysis/reach/dense/simulator.hpp"
#include "analysis/reach/sampled/messages.hpp"

namespace setspice::analysis {

// What travels between processes. Each is taken apart whole, so a member that is added cannot be left behind.
void serialise(Message& message, ParameterBox& whole);
void serialise(Message& message, Flowpipe& whole);
void serialise(Message& message, Leaf& whole);
void serialise(Message& message, Simulation& whole);

}  // namespace setspice::analysis
