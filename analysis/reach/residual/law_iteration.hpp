#pragma once

#include "analysis/reach/residual/linearised_step.hpp"

namespace setspice::analysis {

/// Finds the slopes and the rests with which a LinearisedStep follows the nonlinear laws: a chord method, in which a
/// curve is met along its load line. It only approximates, and `measure` tells how well.
class LawIteration {
 public:
  LawIteration(const BoxContext& context, LinearisedStep& linear);

  /// Newton's method at the centre of the start. False if the loop has no single solution.
  bool settle(const LinearPart& part, const Instant& start);
  /// Goes back to the tangents that `settle` found.
  void restart();
  /// The next `settle` starts from the end of the last step.
  void continue_from_end();

  /// Finds the knees of the curves for the step at hand, from its first solution.
  void find_knees();
  /// What passes the knees of a curve, over the last solution, and the values at which it does.
  pwa::StepPolynomial watched(std::size_t law) const { return sigma(law, knees_[law].impedance); }
  const pwa::Vector& knees(std::size_t law) const { return knees_[law].levels; }

  /// Fits the laws to the last solution, which is taken to stay before `crossing`. If it is near them, or if
  /// `may_change` is false, the slopes and the rests stay. True if it is near.
  bool update(const std::optional<Crossing>& crossing, bool may_change);
  /// How far the last solution, to which the laws have been fitted, is from them.
  void measure(Step& step) const;

  /// For each channel of a composed law, about how its slope changes the gain of its own loop, near the end of the
  /// step.
  std::vector<pwa::StepPolynomial> loop_gain_changes();

 private:
  struct Tangents {
    pwa::Vector slopes;
    pwa::Vector rests;
  };

  struct Knees {
    double impedance = 0;
    pwa::Vector levels;
  };

  pwa::StepPolynomial sigma(std::size_t law, double impedance) const;
  bool apply(const Tangents& tangents);
  /// Returns how far the solution was from the law, as a share of its size.
  double take_tangent(std::size_t law, double s);
  pwa::StepPolynomials arguments_of(const FeedbackLaw& law) const;
  void fit_curve(std::size_t law, const std::optional<Crossing>& crossing, bool may_change, pwa::Vector& slopes);
  void fit_formula(std::size_t law, bool may_change, pwa::Vector& slopes);
  double precision() const;
  void choose_slope(std::size_t channel, double best, bool may_change, pwa::Vector& slopes) const;

  const BoxContext& context_;
  const std::vector<FeedbackLaw>& laws_;
  LinearisedStep& linear_;
  const LinearPart* part_ = nullptr;
  Tangents tangents_;
  std::vector<CurveFit> fits_;
  std::vector<ComposedLaw::Expansion> expansions_;
  std::vector<Knees> knees_;
  pwa::StepPolynomials wanted_;  ///< the rest that each law asks for
};

}  // namespace setspice::analysis
