#include "analysis/reach/dense/messages.hpp"

namespace setspice::analysis {

void serialise(Message& message, ParameterBox& whole) {
  auto& [start, segments, centre, axes, cuts, weight] = whole;
  message(start, segments, centre, axes, cuts, weight);
}

void serialise(Message& message, Flowpipe& whole) {
  auto& [covered, trouble, outlasts, work, split_scores, error] = whole;
  message(covered, trouble, outlasts, work, split_scores, error);
}

void serialise(Message& message, Leaf& whole) {
  auto& [parameter_box, effort, bounds_tables, run] = whole;
  message(parameter_box, effort, bounds_tables, run);
}

void serialise(Message& message, Simulation& whole) {
  auto& [scenario, slots, ranges, peaks, states, regions, properties, measures, deviation, failure, is_approximate,
         work, modes] = whole;
  message(scenario, slots, ranges, peaks, states, regions, properties, measures, deviation, failure, is_approximate,
          work, modes);
}

}  // namespace setspice::analysis
