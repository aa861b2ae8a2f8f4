#pragma once

#include "analysis/reach/residual/collocation.hpp"
#include "analysis/reach/residual/step.hpp"

namespace setspice::analysis {

/// Solves one step of a circuit in which each nonlinear law is its slopes times its channels, plus a given rest.
///
/// The terms of each degree obey the central equations, driven through the scaling laws and the stretch of time by
/// those of lower degree. So one pass over the degrees solves them all.
class LinearisedStep {
 public:
  explicit LinearisedStep(const BoxContext& context);

  /// False if the loop has no single solution with these slopes.
  bool set_slopes(const LinearPart& part, pwa::Row slopes);
  void set_length(double length);
  /// The generators, as they are over the step.
  void set_drives(pwa::StepPolynomials drives);
  /// Of a law that does not scale.
  pwa::StepPolynomial& rest(std::size_t law) { return point_[context_.form->first_law() + law]; }
  const pwa::StepPolynomial& rest(std::size_t law) const { return point_[context_.form->first_law() + law]; }

  /// Only the arguments, at the centre and with the states standing still.
  void solve_instant(const Instant& start);
  void solve(const Instant& start, pwa::Row stretch, std::size_t degree);

  double length() const { return length_; }
  const pwa::Vector& slopes() const { return slopes_; }
  const pwa::StepPolynomials& arguments() const { return arguments_; }
  /// A row of the mode, without a remainder.
  pwa::StepPolynomial observe(pwa::Row row) const;
  /// With the laws' outputs in place of their rests.
  pwa::StepPolynomials point() const;

  /// The direction in which a channel's law moves the states, scaled to change its argument by 1. It is not finite if
  /// the law does not bear on its own argument that way.
  pwa::Vector port_direction(std::size_t channel) const;
  /// How a channel's argument answers at once to its own law's rest.
  double feedthrough(std::size_t channel) const;
  /// The states' and the channel's answer to that, by the end of the step. They are estimates.
  struct Response {
    double states = 0;  ///< as a share of their sizes
    double argument = 0;
  };
  Response response(std::size_t channel) const;
  /// Likewise the states' answer to rates that are added.
  double response(pwa::Row rates) const;

 private:
  void add_scaling_rests(std::size_t degree);
  void solve_terms(const Instant& start, std::size_t first, std::size_t last);
  void resize(std::size_t terms);

  const BoxContext& context_;
  std::size_t n_;
  const LinearPart* part_ = nullptr;
  pwa::Vector slopes_;
  std::optional<ClosedLoop> loop_;
  pwa::Matrix rates_;
  pwa::Matrix channels_;
  double length_ = 0;
  std::optional<Collocation> collocation_;
  pwa::Matrix resolvent_;  ///< length / (1 - length A)

  pwa::StepPolynomials point_;  ///< with the rests in place of the laws' outputs
  pwa::StepPolynomials arguments_;
  pwa::StepPolynomials forcing_;
  pwa::StepPolynomials velocities_;  ///< the rates, where time is stretched
};

}  // namespace setspice::analysis
