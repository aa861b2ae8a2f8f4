#pragma once

#include "setspice/analysis/merge/graph.hpp"
#include "setspice/analysis/sampled/problem.hpp"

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
};

enum class Method { automatic, exact, boxes };

struct RobustProblem {
  SampledProblem sampled;
  Method method = Method::automatic;
  std::vector<Target> targets;
  std::vector<Claim> claims;
};

enum class Reachable { yes, no, undecided };

/// The starts from which a set can be reached.
struct Reach {
  Reachable reachable = Reachable::undecided;
  std::optional<double> earliest;
  bool is_surely_earliest = true;
  Portion starts;
  std::optional<Witness> witness;
};

enum class Verdict { holds, violated, undecided };

struct Ruling {
  Verdict verdict = Verdict::undecided;
  std::optional<double> margin;
  std::string reason;
  std::optional<Witness> witness;
};

/// A guard in the plane of two states: a x + b y = c.
struct Line {
  double a = 0;
  double b = 0;
  double c = 0;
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

  std::optional<std::array<std::size_t, 2>> plane;
  std::vector<Outline> outlines;
  std::vector<Line> guards;
  std::optional<Graph> graph;
};

/// Every trajectory of the sampled model at once.
Robustness simulate_robustly(const RobustProblem& problem, const Budget& budget);

}  // namespace setspice::analysis
