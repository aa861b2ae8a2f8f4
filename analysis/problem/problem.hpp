#pragma once

#include "analysis/problem/scenario.hpp"
#include "analysis/tran/trajectory_measurer.hpp"
#include "pwa/condition.hpp"

namespace setspice::analysis {

/// What every analysis of sets over a finite run is given.
struct ReachProblem {
  /// A model, and its outputs: the signals first, then whatever the conditions need.
  struct ModelWithOutputs {
    const pwa::Model* model = nullptr;
    std::vector<pwa::Form> outputs;
  };

  ModelWithOutputs fitted;   ///< has no smooth laws
  ModelWithOutputs circuit;  ///< the same with its laws as written
  std::size_t signals = 0;
  std::size_t banded = 0;  ///< the signals, and further outputs that are to be bounded
  std::vector<Start> starts;
  pwa::InitialSet inputs;
  pwa::Condition infeasible = pwa::Condition::nothing();
  double step = 0;
  std::size_t steps = 0;
  bool uses_programs = false;  ///< pieces are cut by linear programs, however few their unknowns
  /// Only where the last sample lies beyond the end of the run. That sample then decides nothing.
  double stop = pwa::infinity;

  double end() const { return std::min(stop, step * static_cast<double>(steps)); }
  /// The last sample that is not after the stop.
  std::size_t last_judged() const { return step * static_cast<double>(steps) > stop ? steps - 1 : steps; }
};

struct Target {
  std::string name;
  pwa::Condition condition;
};

/// Within the window, no trajectory meets the condition; or with `eventually`, every one does.
struct Property {
  std::string name;
  pwa::Condition condition;
  bool eventually = false;
  pwa::Condition opposite;  ///< for `eventually`
  Window window{0, pwa::infinity};
  bool is_on_measures = false;  ///< the condition's half-spaces are then the problem's `measure_rows`
};

enum class Method { automatic, exact, boxes };

struct RobustProblem {
  ReachProblem sampled;
  Method method = Method::automatic;
  std::vector<Target> targets;
  std::vector<Property> properties;
  std::vector<MeasuredQuantity> measures;
  pwa::Matrix measure_rows;  ///< over the measures and then 1
};

struct EnclosureOptions {
  /// Bounds the circuit itself at every instant. Otherwise the sampled model, whose tolerances need not enter linearly.
  bool is_dense = true;
  double accuracy = 0.01;  ///< as a share of each signal's range
  /// Otherwise the assertions are the question, and the other bounds get little work once those are decided.
  bool is_accuracy_asked = true;
};

}  // namespace setspice::analysis
