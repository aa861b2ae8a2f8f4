#pragma once

#include "analysis/problem/initial_set_share.hpp"
#include "analysis/tran/readings.hpp"
#include "pwa/sets/initial_set.hpp"

namespace setspice::analysis {

/// One trajectory, in terms that need no set.
struct Witness {
  double time = 0;
  NamedValues initial;
  NamedValues parameters;
  NamedSegments discrete;
  pwa::Vector input_times;
  std::vector<std::pair<std::string, pwa::Vector>> inputs;  ///< each value holds until the next time

  std::string deck;         ///< the file that replays it, once there is one
  Trajectory::Setup setup;  ///< on the circuit itself
  Waveforms trace;          ///< of the signals
};

/// The changes of the inputs that `choices` make, one for each `step`.
std::vector<Trajectory::Change> changes_of(const pwa::Model& model, const pwa::InitialSet& inputs,
                                           const pwa::Matrix& choices, double step);

/// The witness that shows something at `time`, with a trace of the first `signals` outputs.
Witness witness_of(const pwa::System& circuit, Trajectory::Setup setup, double time, std::size_t signals,
                   const Budget& budget);

}  // namespace setspice::analysis
