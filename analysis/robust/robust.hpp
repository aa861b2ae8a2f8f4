#pragma once

#include "analysis/reach/merged/graph.hpp"
#include "analysis/reach/sampled/setting.hpp"
#include "analysis/search/verdict.hpp"
#include "pwa/linear/interval.hpp"

namespace setspice::analysis {

/// A guard in the plane of two states: a x + b y = c.
struct Line {
  double a = 0;
  double b = 0;
  double c = 0;
};

/// The trajectory that went furthest in some respect.
struct WorstCase {
  std::size_t subject = 0;  ///< a signal, or from their number on, a property
  double sign = 1;          ///< of a signal: whether it is the highest or the lowest
  double value = 0;         ///< of the signal, or the property's margin
  double time = 0;
  NamedValues initial;
  NamedValues parameters;
  /// For each unknown: by how much less it goes with that one in the middle of its range. The greatest come first.
  NamedValues effects;
  /// Of a property: its margin at nominal values, and by how much less that is with each unknown alone at its worst
  /// value. One that could not be simulated is NaN.
  double nominal = NAN;
  NamedValues contributions;
};

/// What an enclosure, with real trajectories inside it, tells beyond the bounds at the samples.
struct Tightness {
  bool is_dense = true;
  double accuracy = 0;
  pwa::Matrix between_low;  ///< if dense: over each step
  pwa::Matrix between_high;
  pwa::Matrix reached_low;  ///< by the trajectories that were simulated, at each sample
  pwa::Matrix reached_high;
  std::vector<pwa::Interval> reached;  ///< for each signal, over the run
  pwa::Vector gaps;  ///< for each signal: how much wider its bounds over the run are, as a share of what was reached
  std::vector<WorstCase> worst_cases;
  std::vector<pwa::Matrix> paths;  ///< of the first few trajectories: the signals at each sample
  std::size_t parts = 0;
  std::size_t simulations = 0;
  /// The enclosure alone, before any simulation was added to it: for each sample and each step between, every signal.
  std::vector<pwa::Interval> raw;
};

/// Every trajectory's value lies in `bounds`, and the ends of `reached` were simulated.
struct MeasureRange {
  pwa::Interval bounds = pwa::Interval::all();
  pwa::Interval reached = pwa::Interval::none();
  double nominal = NAN;
  double nominal_at = NAN;  ///< where in a sweep the nominal circuit has that value
};

struct Robustness {
  Bands bands;
  std::size_t covered = 0;        ///< the samples that have bounds
  std::size_t exact_samples = 0;  ///< the first ones, for which nothing was merged
  std::vector<std::string> merged_by;
  std::optional<double> slack;  ///< how much wider merged bounds are than what simulation reached, as a share of that
  std::string reason;           ///< why it is incomplete

  TargetReachability infeasible;
  std::vector<TargetReachability> targets;
  InitialSetShare unclassified;
  std::vector<Decision> decisions;
  SamplingCheck sampling;

  std::vector<Plane> planes;
  std::vector<ProjectedPiece> outlines;
  std::vector<std::vector<Line>> guards;  ///< in each plane
  std::optional<Graph> graph;
  std::vector<pwa::Segments> modes;  ///< that the pieces met, or where the set was enclosed, the simulations

  std::optional<Tightness> tightness;  ///< if the set was enclosed part by part
  std::vector<MeasureRange> measures;
  Waveforms nominal;                         ///< the signals with nominal values, from the middle of the starts
  std::optional<RobustStability> stability;  ///< of the orbit that all start on
};

/// Every trajectory of the sampled model at once. The bounds are exact while the pieces are few enough to follow, and
/// outer from there on.
Robustness simulate_robustly(const RobustProblem& problem, const Budget& budget);

}  // namespace setspice::analysis
