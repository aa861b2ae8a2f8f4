#include "analysis/reach/dense/inner_bounds.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

void include(std::vector<Interval>& all, const std::vector<Interval>& more) {
  all.resize(more.size(), Interval::none());
  for (std::size_t i = 0; i < more.size(); ++i) all[i].include(more[i]);
}

Matrix path_of(const Simulation& simulation, const ReachProblem& problem) {
  Matrix path(problem.steps + 1, problem.signals);
  for (std::size_t k = 0; k < path.rows(); ++k) {
    for (std::size_t i = 0; i < path.columns(); ++i) {
      const Interval& value = simulation.slots[2 * k * problem.banded + i];
      path(k, i) = value.is_empty() ? NAN : value.low;
    }
  }
  return path;
}

}  // namespace

void InnerBounds::take(const Simulation& simulation, const RobustProblem& problem) {
  ++simulations;
  if (failure.empty()) failure = simulation.failure;
  modes.insert(simulation.modes.begin(), simulation.modes.end());
  constexpr std::size_t most_drawn = 9;
  constexpr std::size_t most_drawn_slots = 1'000'000;
  if (paths.size() < most_drawn && simulation.slots.size() < most_drawn_slots)
    paths.push_back(path_of(simulation, problem.sampled));
  include(slots, simulation.slots);
  if (!simulation.is_approximate) include(exact, simulation.slots);
  include(ranges, simulation.ranges);
  include(states, simulation.states);
  extremes.resize(ranges.size());
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    for (std::size_t side = 0; side < 2; ++side) {
      const double value = simulation.ranges[i].reach(side == 0 ? -1 : 1);
      if (value > extremes[i][side].value) extremes[i][side] = {value, simulation.peaks[i][side], simulation.scenario};
    }
  }
  regions.resize(simulation.regions.size());
  for (std::size_t r = 0; r < regions.size(); ++r) {
    const ClosestApproach& visit = simulation.regions[r];
    if (visit.meets && (!regions[r].is_proof || visit.first < regions[r].time))
      regions[r] = {visit.depth, visit.first, simulation.scenario, true};
  }
  properties.resize(simulation.properties.size());
  for (std::size_t c = 0; c < properties.size(); ++c) {
    const ClosestApproach& visit = simulation.properties[c];
    const bool eventually = problem.properties[c].eventually;
    if (!std::isfinite(visit.depth) && !visit.is_clear) continue;
    const Record own{
        eventually ? -visit.depth : visit.depth, visit.time, {}, eventually ? !visit.may_meet : visit.is_clear};
    if (std::pair(own.is_proof, own.value) <= std::pair(properties[c].is_proof, properties[c].value)) continue;
    properties[c] = own;
    properties[c].scenario = simulation.scenario;
  }
  measures.resize(simulation.measures.size(), Interval::none());
  for (std::size_t m = 0; m < measures.size(); ++m) {
    if (std::isfinite(simulation.measures[m])) measures[m].include(simulation.measures[m]);
  }
  deviation.resize(std::max(deviation.size(), simulation.deviation.size()));
  for (std::size_t i = 0; i < simulation.deviation.size(); ++i)
    deviation[i] = std::max(deviation[i], simulation.deviation[i]);
}

double InnerBounds::scale(std::size_t signal) const {
  const Interval& range = ranges[signal];
  return range.is_finite() ? std::max({range.width(), 1e-4 * range.magnitude(), 1e-14}) : 1;
}

}  // namespace setspice::analysis
