#pragma once

#include "setspice/analysis/flowpipe/flowpipe.hpp"

namespace setspice::analysis {

/// The DC solutions of a model as functions of its tolerances, where those do not enter linearly.
class Resting {
 public:
  /// With `Bias::initial`, the holds apply.
  Resting(const pwa::Model& model, pwa::Bias bias);
  Resting(const Resting&) = delete;
  Resting& operator=(const Resting&) = delete;
  ~Resting() = default;

  /// The dynamic states of each solution that may exist. `states` are all of the model's, of which the tolerances and
  /// inputs count; `segments` are those of a nominal solution. Throws a Breakdown.
  std::vector<Launch> solutions(const pwa::Jets& states, const pwa::Segments& segments, std::size_t columns) const;

 private:
  std::size_t dynamic_;
  pwa::Vector drives_;
  pwa::Model model_;  ///< with every rate at 0, and so with no dynamic states
  pwa::System system_;
  FlowSetting setting_;
};

}  // namespace setspice::analysis
