#pragma once

#include <functional>
#include <unordered_map>
#include <vector>

#include "pwa/linear/form.hpp"

namespace setspice::pwa {

using VariableTest = std::function<bool(Variable)>;

/// Which unknown an equation is solved for.
enum class Pivot {
  largest,  ///< the one with the largest factor, which is numerically safe
  last,     ///< the one with the highest number, so that the earliest stay free
};

/// Sparse Gaussian elimination of any set of equations: square, underdetermined or contradictory.
///
/// Each unknown that can be is expressed in the known variables and in the unknowns that stay free.
class Elimination {
 public:
  Elimination() = default;
  Elimination(const std::vector<Form>& equations, const VariableTest& is_unknown, Pivot rule = Pivot::largest);

  /// The form with every solved unknown substituted.
  Form reduce(const Form& form) const;
  std::vector<Form> reduce(std::vector<Form> forms) const;

  bool solves(Variable variable) const { return solutions_.contains(variable); }
  std::size_t rank() const { return solutions_.size(); }

  /// What the equations demand of the known variables alone. Equations that became 0 = 0 are left out.
  const std::vector<Form>& constraints() const { return constraints_; }

  /// The sign of the determinant, for a square system of full rank.
  int orientation() const { return orientation_; }

 private:
  std::unordered_map<Variable, Form> solutions_;
  std::vector<Form> constraints_;
  int orientation_ = 1;
};

bool mentions(const Form& form, const VariableTest& test);

}  // namespace setspice::pwa
