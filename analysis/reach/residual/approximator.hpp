#pragma once

#include "analysis/reach/residual/drives.hpp"
#include "analysis/reach/residual/law_iteration.hpp"

namespace setspice::analysis {

/// Approximates all trajectories of a box, step by step, by polynomials of time and the unknowns.
///
/// A knee or a switch that each trajectory meets at another time would put a kink into them. So time is a polynomial
/// too, and steps are stretched until all meet it together, and again until all reach the sources' next break together.
/// None of these choices bears on soundness: each step comes with bounds on its residuals.
class Approximator {
 public:
  Approximator(const BoxContext& context, const Drives& drives);

  /// Sets where the next steps start, which must outlive them, and returns the point at the centre of the box.
  /// Throws an EnclosureFailure if the laws have no solution there.
  pwa::Vector begin(const LinearPart& part, const Instant& start);
  /// It is shorter if it ends at a break or a crossing. Nothing if it leads nowhere, or with `must_converge`, if the
  /// laws are not met at the centre.
  std::optional<Step> step(double longest, bool must_converge);
  /// Of the last step: the direction in which a curve moves the states, scaled to change its sigma by 1.
  pwa::Vector port_direction(std::size_t law, const CurveFit& fit) const {
    return pwa::scaled(1 / (1 + fit.impedance * fit.slope),
                       linear_.port_direction(context_.form->laws()[law].channels[0]));
  }
  /// The last step is taken.
  void accept() { laws_.continue_from_end(); }

  double work() const { return work_; }

 private:
  /// How much the last solution called for a change.
  enum class Change { none, slight, large };

  pwa::StepPolynomial time() const;
  void solve(std::size_t degree);
  void set_length(double length);
  pwa::StepPolynomial watched(const Crossing& crossing) const;
  template <class Visit>
  void for_each_crossing(const Visit& visit) const;
  Change end_at_crossing(double longest);
  Change align(bool is_first);
  bool stretch_towards(const Crossing& crossing, bool is_ahead);
  void stretch_along_flow();
  Step finish(bool has_converged) const;

  const BoxContext& context_;
  const Drives& drives_;
  LinearisedStep linear_;
  LawIteration laws_;
  const LinearPart* part_ = nullptr;
  const Instant* start_ = nullptr;
  pwa::Vector to_break_;  ///< the time that is left
  pwa::Vector stretch_;
  std::optional<Crossing> crossing_;
  bool is_aligned_ = false;  ///< at that crossing
  double work_ = 0;
};

}  // namespace setspice::analysis
