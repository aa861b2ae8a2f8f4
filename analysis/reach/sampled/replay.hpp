#pragma once

#include <optional>

#include "analysis/problem/initial_set_share.hpp"
#include "analysis/problem/witness.hpp"
#include "analysis/reach/sampled/explorer.hpp"
#include "analysis/tran/closest_approach.hpp"

namespace setspice::analysis {

/// How the sampled model differs from the circuit, as far as some trajectories show.
struct SamplingCheck {
  pwa::Vector deviation;  ///< for each signal: the largest gap at a sample
  pwa::Vector overshoot;  ///< how far the circuit goes, between samples, beyond the least and greatest of them
  pwa::Vector low;        ///< the range of each signal in the circuit
  pwa::Vector high;
  std::size_t replayed = 0;
};

/// Runs trajectories of a sampled model on the circuit itself, in continuous time and with smooth laws as written. It
/// measures the error of sampling on those trajectories, and does not bound it.
class Replayer {
 public:
  /// `circuit` has the same states and outputs as the sampled model. A trajectory ends where it meets `infeasible`.
  Replayer(const SampledSystem& sampled, const std::vector<Start>& starts, const pwa::System& circuit,
           pwa::Condition infeasible, const Budget& budget);

  const SampledSystem& sampled() const { return *sampled_; }
  const std::vector<Start>& starts() const { return *starts_; }
  /// About as many replays as take a second.
  std::size_t affordable() const;

  ClosestApproach visit(const Scenario& scenario, const pwa::Condition& condition, Window window) const;

  /// Over the first `signals` outputs.
  SamplingCheck check(const std::vector<Scenario>& scenarios, std::size_t signals) const;
  Witness witness(const Scenario& scenario, double time, std::size_t signals) const;

  Trajectory::Setup setup(const Scenario& scenario, double stop) const;

 private:
  std::optional<Trajectory> run(const Scenario& scenario, double stop) const;

  const SampledSystem* sampled_;
  const std::vector<Start>* starts_;
  const pwa::System* circuit_;
  pwa::Condition infeasible_;
  const Budget* budget_;
};

/// Seeded trajectories: the centre of each root, then corners and inner points in turn, under bang-bang inputs.
std::vector<Scenario> probe_scenarios(const SampledSystem& system, const InitialPartition& origins, std::size_t count);

}  // namespace setspice::analysis
