#pragma once

#include <optional>
#include <vector>

#include "pwa/system.hpp"

namespace setspice::analysis {

/// A solution of the equations with every rate at 0.
struct DcPoint {
  std::vector<pwa::Real> variables;  ///< the value of each variable of the model
  /// The segments that it lies on. There are several choices if it lies on a breakpoint.
  std::vector<pwa::Segments> modes;
  bool is_isolated = true;  ///< if not, it is one point of a continuum

  pwa::Real operator()(const pwa::Form& form) const;
  pwa::Vector states(const pwa::Model& model) const;
  pwa::Vector values() const;
};

/// The DC equations of a model, solved as far as they can be without the selectors and the smooth laws.
class DcNetwork {
 public:
  enum class Tolerances { nominal, open };

  /// `initial` is the start of a transient: waveforms are at their first values, and the holds apply.
  /// Open tolerances are never solved for, so they stay in every reduced form.
  DcNetwork(const pwa::Model& model, pwa::Bias bias, Tolerances tolerances = Tolerances::nominal);

  const pwa::Model& model() const { return *model_; }
  /// False if the fixed equations alone contradict each other.
  bool is_consistent() const { return base_.constraints().empty(); }
  const std::vector<pwa::Selector>& selectors() const { return selectors_; }
  pwa::Form reduce(const pwa::Form& form) const { return base_.reduce(form); }

  /// The solution of these further equations, reduced, with whatever stays open taken as 0. Nothing if there is none.
  std::optional<DcPoint> solve(std::vector<pwa::Form> equations) const;
  /// The same, as what to reduce forms by after `reduce`.
  /// What is taken as 0 to make the solution unique is appended to the equations.
  std::optional<pwa::Elimination> eliminate(std::vector<pwa::Form>& equations, bool& is_isolated) const;
  const pwa::VariableTest& is_unknown() const { return is_unknown_; }
  std::vector<pwa::Form> equations_of(const pwa::Segments& segments) const;

 private:
  const pwa::Model* model_;
  std::size_t unknowns_;
  pwa::VariableTest is_unknown_;
  pwa::Elimination base_;
  std::vector<pwa::Selector> selectors_;
};

/// Whether a guard with this excess is broken. Where the law is continuous, a tie suits both sides.
inline bool breaks(const pwa::Real& excess, const pwa::Guard& guard, const pwa::Selector& selector) {
  return excess.sign() > 0 || (excess.is_zero() && guard.strict && selector.jumps);
}

}  // namespace setspice::analysis
