#pragma once

#include "pwa/polynomial/step_polynomial.hpp"
#include "pwa/taylor/affine_form.hpp"
#include "pwa/taylor/formula.hpp"
#include "pwa/taylor/taylor_model.hpp"

namespace setspice::pwa {

/// All values of a formula within its domain. Near a pole the result is not finite.
Interval enclose(const Formula& formula, std::span<const Interval> arguments);

/// What a formula does on a box, which may be unbounded, hold poles and reach beyond the domain.
struct FormulaRange {
  Interval values;  ///< outer, and rounded outwards; empty if it has none there
  bool is_continuous = false;
};

/// Only the values within `wanted` count, which is what parts the two sides of a pole.
FormulaRange range_on(const Formula& formula, std::span<const Interval> arguments, Interval wanted = Interval::all());

/// Likewise. What may be below 0, but must not be for the formula to have a value, is appended to `operands`.
TaylorModel enclose(const Formula& formula, std::span<const TaylorModel> arguments, TaylorModels& operands);

/// Likewise. It is not finite if the arguments may leave the domain.
StepPolynomial enclose(const Formula& formula, std::span<const StepPolynomial> arguments);
AffineForm enclose(const Formula& formula, std::span<const AffineForm> arguments);

}  // namespace setspice::pwa
