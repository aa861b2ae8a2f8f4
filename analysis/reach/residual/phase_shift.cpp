#include "analysis/reach/residual/phase_shift.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

/// Of the error, and of the last step.
constexpr double least_share_along_flow = 0.5;
constexpr double greatest_share_of_step = 0.5;
constexpr double inflation = 1.5;
/// An error of fewer tolerances is not worth a step.
constexpr double least_tolerances = 10;

/// The rates by s at the centre, and the row w that is normal to the plane, with w rates = 1.
struct Flow {
  Vector rates;
  Vector normal;
  double size = 0;  ///< the greatest rate, as a share of its state's size

  Flow(const BoxContext& context, const Step& step, double s) {
    for (std::size_t i = 0; i < context.sizes.size(); ++i) {
      const double share = rates.emplace_back(value_at(derivative(step.point[i].terms[0]), s)) / context.sizes[i];
      normal.push_back(share / context.sizes[i]);
      size = std::max(size, std::abs(share));
    }
    normal = scaled(1 / dot(normal, rates), normal);
  }
};

StepPolynomial rate_of(StepPolynomial state) {
  for (Chebyshev& term : state.terms) term = derivative(term);
  return state;
}

}  // namespace

std::optional<double> length_to_shift(const BoxContext& context, const Step& last, const ErrorSet& errors) {
  const Flow flow(context, last, 1);
  const double size = errors.size();
  if (size < least_tolerances * context.tolerance || !is_finite(flow.normal)) return {};
  const double reach = errors.reach(flow.normal);
  const Interval rates = context.monomials->range(last.observe(flow.normal).slope_at(1));
  const double share = inflation * reach * (1 + context.monomials->range(last.stretch).magnitude()) / rates.low;
  if (reach * flow.size < least_share_along_flow * size || !(share > 0 && share < greatest_share_of_step)) return {};
  return share * last.length;
}

/// The crossing is at the s with w (x(s) - x(0)) + w e = 0, by the intermediate value theorem. There the error from
/// x(0) is e + s r, for a mean r of the rates. With r = d (w r) + n, that is e - d (w e) + s n.
std::optional<double> shift_phase(const BoxContext& context, const Step& step, ErrorSet& errors) {
  const Flow flow(context, step, 0);
  if (!is_finite(flow.normal)) return {};
  const StepPolynomial along = rate_of(step.observe(flow.normal));
  const double reach = errors.reach(flow.normal) / along.range().low;
  if (!(reach >= 0 && reach <= 1)) return {};
  Vector radii;
  for (std::size_t i = 0; i < flow.rates.size(); ++i)
    radii.push_back(reach * (rate_of(step.point[i]) - flow.rates[i] * along).range().magnitude());
  errors.shear(scaled(-1, flow.rates), flow.normal);
  errors.add_box(radii);
  return reach * rate_of(step.time).magnitude();
}

}  // namespace setspice::analysis
