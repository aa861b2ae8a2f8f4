#include "analysis/reach/dense/cargo.hpp"

namespace setspice::analysis {

void carry(Wire& wire, Parcel& whole) {
  auto& [start, segments, centre, axes, cuts, weight] = whole;
  wire(start, segments, centre, axes, cuts, weight);
}

void carry(Wire& wire, Flowpipe& whole) {
  auto& [covered, trouble, outlasts, work, blame, error] = whole;
  wire(covered, trouble, outlasts, work, blame, error);
}

void carry(Wire& wire, Leaf& whole) {
  auto& [parcel, effort, ledgers, run] = whole;
  wire(parcel, effort, ledgers, run);
}

void carry(Wire& wire, Trial& whole) {
  auto& [scenario, slots, ranges, peaks, states, regions, claims, measures, deviation, failure, is_approximate, work,
         modes] = whole;
  wire(scenario, slots, ranges, peaks, states, regions, claims, measures, deviation, failure, is_approximate, work,
       modes);
}

}  // namespace setspice::analysis
