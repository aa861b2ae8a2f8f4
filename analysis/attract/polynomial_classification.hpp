#pragma once

#include "analysis/attract/classification.hpp"
#include "analysis/reach/residual/enclosure.hpp"

namespace setspice::analysis {

/// Classifies boxes by the enclosure by residuals. Any thread may use it.
class PolynomialClassifier {
 public:
  /// The first of the outputs are the dynamic states, and `infeasible` is on those. All must outlive it.
  PolynomialClassifier(const pwa::System& system, const std::vector<pwa::Form>& outputs,
                       const pwa::Condition& infeasible, const pwa::Vector& sizes, const Budget& budget);

  /// When trajectories are looked for in the sets of a driven orbit: at each multiple of its period from `first_look`.
  struct Times {
    double stop = 0;
    double first_look = 0;
  };

  /// The set's unknowns are those of the box that is classified. `tolerance` is as in ResidualProblem.
  Classification classify(const pwa::InitialSet& set, const pwa::Segments& segments,
                          const std::vector<InvariantFamily>& families, Times times, double tolerance) const;

 private:
  FeedbackForm form_;
  const pwa::Condition& infeasible_;
  const pwa::Vector& sizes_;
  const Budget& budget_;
};

}  // namespace setspice::analysis
