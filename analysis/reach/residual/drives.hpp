#pragma once

#include "analysis/reach/residual/box_context.hpp"

namespace setspice::analysis {

/// The sources' generators w between two breaks, at a time that depends on the unknowns.
class Drives {
 public:
  /// They start just after time 0. Breaks from `stop` on are not followed.
  /// An `end`, which is a polynomial of the unknowns, counts as one more break.
  Drives(const BoxContext& context, double stop, pwa::Vector end = {});

  /// A polynomial of the unknowns. Its constant is infinite if there is none before the stop.
  const pwa::Vector& next_break() const { return next_break_; }
  const pwa::Vector& last_break() const { return last_break_; }
  bool has_ended() const { return !end_.empty() && is_same(last_break_, end_); }
  /// Passes the next break, and returns how far each generator jumps there. Throws an EnclosureFailure if the break
  /// after it is not the same one for all trajectories.
  pwa::StepPolynomials pass_break();

  /// Whether they stay as they are for the rest of the run.
  bool are_constant() const;
  /// Over which a polynomial follows the tones that sound at a time.
  double longest_step(double time) const;
  /// Outer bounds, with the constant 1 first.
  pwa::StepPolynomials at(const pwa::StepPolynomial& time) const;

 private:
  /// One source, as of its own last break.
  struct Source {
    const pwa::Drive* drive = nullptr;
    pwa::WaveformCursor cursor;
    pwa::Vector generator;  ///< without its tolerance
    pwa::Vector since{0};
    pwa::Vector until;
    std::size_t passed = 0;  ///< corners, if their times are uncertain
    pwa::StepPolynomial slope;
  };

  /// Of a corner with tolerances, counted over all cycles.
  std::pair<pwa::Vector, double> corner(const pwa::Drive& drive, std::size_t index) const;
  pwa::Vector polynomial_of(const pwa::Form& tolerances) const;
  bool is_same(const pwa::Vector& time, const pwa::Vector& other) const;
  void move(Source& source, const pwa::Vector& time) const;
  void look_ahead();

  const BoxContext* context_;
  double stop_;
  pwa::Vector end_;
  std::vector<Source> sources_;
  pwa::Vector last_break_{0};
  pwa::Vector next_break_;
};

}  // namespace setspice::analysis
