#include "analysis/reach/dense/evidence.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

void include(std::vector<Interval>& all, const std::vector<Interval>& more) {
  all.resize(more.size(), Interval::none());
  for (std::size_t i = 0; i < more.size(); ++i) all[i].include(more[i]);
}

Matrix path_of(const Trial& trial, const SampledProblem& problem) {
  Matrix path(problem.steps + 1, problem.signals);
  for (std::size_t k = 0; k < path.rows(); ++k) {
    for (std::size_t i = 0; i < path.columns(); ++i) {
      const Interval& value = trial.slots[2 * k * problem.banded + i];
      path(k, i) = value.is_empty() ? NAN : value.low;
    }
  }
  return path;
}

}  // namespace

void Evidence::take(const Trial& trial, const RobustProblem& problem) {
  ++trials;
  if (failure.empty()) failure = trial.failure;
  modes.insert(trial.modes.begin(), trial.modes.end());
  if (paths.size() < 9 && trial.slots.size() < 1'000'000) paths.push_back(path_of(trial, problem.sampled));
  include(slots, trial.slots);
  if (!trial.is_approximate) include(exact, trial.slots);
  include(ranges, trial.ranges);
  include(states, trial.states);
  extremes.resize(ranges.size());
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    for (std::size_t side = 0; side < 2; ++side) {
      const double value = trial.ranges[i].reach(side == 0 ? -1 : 1);
      if (value > extremes[i][side].value) extremes[i][side] = {value, trial.peaks[i][side], trial.scenario};
    }
  }
  regions.resize(trial.regions.size());
  for (std::size_t r = 0; r < regions.size(); ++r) {
    const Visit& visit = trial.regions[r];
    if (visit.meets && (!regions[r].is_proof || visit.first < regions[r].time))
      regions[r] = {visit.depth, visit.first, trial.scenario, true};
  }
  claims.resize(trial.claims.size());
  for (std::size_t c = 0; c < claims.size(); ++c) {
    const Visit& visit = trial.claims[c];
    const bool eventually = problem.claims[c].eventually;
    if (!std::isfinite(visit.depth) && !visit.is_clear) continue;
    const Record own{
        eventually ? -visit.depth : visit.depth, visit.time, {}, eventually ? !visit.may_meet : visit.is_clear};
    if (std::pair(own.is_proof, own.value) <= std::pair(claims[c].is_proof, claims[c].value)) continue;
    claims[c] = own;
    claims[c].scenario = trial.scenario;
  }
  measures.resize(trial.measures.size(), Interval::none());
  for (std::size_t m = 0; m < measures.size(); ++m) {
    if (std::isfinite(trial.measures[m])) measures[m].include(trial.measures[m]);
  }
  deviation.resize(std::max(deviation.size(), trial.deviation.size()));
  for (std::size_t i = 0; i < trial.deviation.size(); ++i) deviation[i] = std::max(deviation[i], trial.deviation[i]);
}

double Evidence::scale(std::size_t signal) const {
  const Interval& range = ranges[signal];
  return range.is_finite() ? std::max({range.width(), 1e-4 * range.magnitude(), 1e-14}) : 1;
}

}  // namespace setspice::analysis
