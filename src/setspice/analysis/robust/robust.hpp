#pragma once

#include "setspice/analysis/merge/graph.hpp"
#include "setspice/analysis/sampled/problem.hpp"
#include "setspice/pwa/jet/interval.hpp"

namespace setspice::analysis {

struct Target {
  std::string name;
  pwa::Condition condition;
};

/// Within the window, no trajectory meets the condition; or with `eventually`, every one does.
struct Claim {
  std::string name;
  pwa::Condition condition;
  bool eventually = false;
  pwa::Condition opposite;  ///< for `eventually`
  Window window{0, pwa::infinity};
  bool is_on_measures = false;  ///< the condition's half-spaces are then the problem's `measure_rows`
};

enum class Method { automatic, exact, boxes };

struct RobustProblem {
  SampledProblem sampled;
  Method method = Method::automatic;
  std::vector<Target> targets;
  std::vector<Claim> claims;
  std::vector<Measurand> measures;
  pwa::Matrix measure_rows;  ///< over the measures and then 1
};

enum class Reachable { yes, no, undecided };

/// The starts from which a set can be reached.
struct Reach {
  Reachable reachable = Reachable::undecided;
  std::optional<double> earliest;
  bool is_surely_earliest = true;
  Portion starts;
  std::optional<Witness> witness;
  std::string reason;  ///< if a caveat leaves it undecided
};

enum class Verdict { holds, violated, undecided };

struct Ruling {
  Verdict verdict = Verdict::undecided;
  std::optional<double> margin;
  std::string reason;
  std::optional<Witness> witness;
  std::vector<std::string> assumes;
  std::optional<Trajectory::Setup> closest;  ///< the trajectory that came nearest to breaking it, or went furthest
};

/// Reasons for which a claim is undecided.
std::string beyond_the_run(double end);
std::string not_followed(const std::string& why);
std::string cut_by_limit(double time);

/// A guard in the plane of two states: a x + b y = c.
struct Line {
  double a = 0;
  double b = 0;
  double c = 0;
};

/// The trajectory that went furthest in some respect.
struct WorstCase {
  std::size_t subject = 0;  ///< a signal, or from their number on, a claim
  double sign = 1;          ///< of a signal: whether it is the highest or the lowest
  double value = 0;         ///< of the signal, or the claim's margin
  double time = 0;
  NamedValues initial;
  NamedValues parameters;
  /// For each unknown: by how much less it goes with that one in the middle of its range. The greatest come first.
  NamedValues effects;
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
  std::size_t trials = 0;
  /// The enclosure alone, before any simulation was added to it: for each sample and each step between, every signal.
  std::vector<pwa::Interval> raw;
};

/// Every trajectory's value lies in `bounds`, and the ends of `reached` were simulated.
struct MeasureRange {
  pwa::Interval bounds = pwa::Interval::all();
  pwa::Interval reached = pwa::Interval::none();
};

struct Robustness {
  Bands bands;
  std::size_t covered = 0;        ///< the samples that have bounds
  std::size_t exact_samples = 0;  ///< the first ones, for which nothing was merged
  std::vector<std::string> merged_by;
  std::optional<double> slack;  ///< how much wider merged bounds are than what simulation reached, as a share of that
  std::string reason;           ///< why it is incomplete

  Reach infeasible;
  std::vector<Reach> targets;
  Portion unclassified;
  std::vector<Ruling> rulings;
  SamplingCheck sampling;

  std::vector<Plane> planes;
  std::vector<Outline> outlines;
  std::vector<std::vector<Line>> guards;  ///< in each plane
  std::optional<Graph> graph;
  std::vector<pwa::Segments> modes;  ///< that the pieces met, or where the set was enclosed, the simulations

  std::optional<Tightness> tightness;  ///< if the set was enclosed part by part
  std::vector<MeasureRange> measures;
};

/// Every trajectory of the sampled model at once.
Robustness simulate_robustly(const RobustProblem& problem, const Budget& budget);

}  // namespace setspice::analysis
