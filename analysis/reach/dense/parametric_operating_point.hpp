#pragma once

#include "analysis/reach/modes/unknowns.hpp"

namespace setspice::analysis {

/// The DC solutions of a model as functions of its tolerances, where those do not enter linearly. They are Taylor
/// models, and so outer bounds.
class ParametricOperatingPoint {
 public:
  /// A nominal solution, which tells the smooth laws where to start from.
  struct Branch {
    pwa::Segments segments;
    pwa::Vector variables;
  };

  /// With `Bias::initial`, the holds apply. A model without smooth laws needs one branch, which may be empty.
  ParametricOperatingPoint(const pwa::Model& model, pwa::Bias bias, std::vector<Branch> branches);
  ParametricOperatingPoint(const ParametricOperatingPoint&) = delete;
  ParametricOperatingPoint& operator=(const ParametricOperatingPoint&) = delete;
  ~ParametricOperatingPoint() = default;

  /// The dynamic states of each solution that may exist. `states` are all of the model's, of which the tolerances and
  /// inputs count; `segments` are those of a nominal solution. Throws an EnclosureFailure.
  std::vector<InitialEnclosure> solutions(const pwa::TaylorModels& states, const pwa::Segments& segments,
                                          std::size_t columns) const;

 private:
  PointEnclosure point_at(const pwa::TaylorModels& states) const;

  std::vector<Branch> branches_;
  std::size_t dynamic_;
  pwa::Vector drives_;
  pwa::Model model_;  ///< with every rate at 0, and so with no dynamic states
  pwa::System system_;
  EnclosureContext setting_;
};

}  // namespace setspice::analysis
