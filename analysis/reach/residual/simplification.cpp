#include "analysis/reach/residual/simplification.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

constexpr double least_knee_ratio = 4;  ///< of the slopes
constexpr double least_merged_share = 0.1;
constexpr double most_steps_in_passage = 1000;
/// A mode rings if it is this many times faster than its decay and than any tone.
constexpr double least_ringing_ratio = 10;
constexpr int most_resting_rounds = 10;

}  // namespace

std::optional<ResidualCosts> merge_at_knee(const BoxContext& context, const Approximator& approximator,
                                           const Step& step, const ResidualCosts& costs, double time_to_break,
                                           Instant& now, ErrorSet& errors) {
  if (costs.by_curves <= context.tolerance) return {};
  const auto law = static_cast<std::size_t>(std::ranges::max_element(costs.residuals) - costs.residuals.begin());
  if (!context.form->laws()[law].curve) return {};
  const CurveFit& fit = step.fits[law];
  Vector spread = fit.sigma.at(-1);
  const Interval range = context.monomials->range(spread);
  const Interval slopes = context.form->laws()[law].curve->tangent_slopes(fit.sigma.range(), fit.impedance, {});
  if (slopes.high < least_knee_ratio * slopes.low) return {};
  // Only as much is merged as keeps them on one side until the next break.
  const double change_in_step = 2 * std::abs(fit.sigma.slope_at(-1)[0]);
  const double steps_left = time_to_break / step.length;
  const double share = std::clamp(change_in_step * steps_left / range.radius(), least_merged_share, 1.0);
  const Vector direction = scaled(share, approximator.port_direction(law, fit));
  double cost = 0;
  for (std::size_t i = 0; i < direction.size(); ++i) cost += std::abs(direction[i]) * range.radius() / context.sizes[i];
  const double passage = std::min({range.width() / change_in_step, steps_left, most_steps_in_passage});
  const bool is_cheaper_than_passing_apart = cost > 0 && cost < costs.residuals[law] * std::max(passage, 1.0);
  if (!is_cheaper_than_passing_apart) return {};

  spread[0] -= range.centre();
  for (std::size_t i = 0; i < direction.size(); ++i) add_scaled(now.states[i], -direction[i], spread);
  errors.add(scaled(range.radius(), direction));
  ResidualCosts own(costs.residuals.size());
  own.by_kinks = own.residuals[law] = cost;
  return own;
}

std::vector<std::size_t> ringing_modes(const ErrorGains& gains, double time_left, double tone_time,
                                       double phase_spread) {
  std::vector<std::size_t> modes;
  for (std::size_t i = 0; i < gains.rate.size(); ++i) {
    const double decay = std::abs(gains.rate[i].real());
    const double lifetime = std::min(time_left, 2 / decay);
    if ((gains.spread[i] - gains.corner_spread[i]) * lifetime > phase_spread &&
        std::abs(gains.rate[i].imag()) > least_ringing_ratio * std::max(decay, 1 / tone_time))
      modes.push_back(i);
  }
  return modes;
}

Vector drop_ringing(const BoxContext& context, Approximator& approximator, const LinearPart& part,
                    const std::vector<std::size_t>& modes, Instant& now, ErrorSet& errors) {
  const ErrorGains& gains = errors.gains();
  const std::size_t n = context.sizes.size();
  // Newton's step for those modes alone.
  Matrix newton(n, n);
  for (const std::size_t k : modes) {
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j)
        newton(i, j) -= (gains.basis.vectors(i, k) * gains.basis.inverse(k, j) / gains.rate[k]).real();
    }
  }
  const std::vector<Vector> before = now.states;
  double moved = infinity;
  for (int round = 0; round < most_resting_rounds && moved > context.tolerance; ++round) {
    const std::optional<Step> instant = approximator.step(1e-3 / std::abs(gains.rate[modes[0]]), false);
    moved = 0;
    for (std::size_t j = 0; instant && j < n; ++j) {
      const Vector rate = instant->observe(part.rates.row(j)).at(-1);
      for (std::size_t i = 0; i < n; ++i) {
        moved = std::max(moved, std::abs(newton(i, j)) * sum_norm(rate) / context.sizes[i]);
        add_scaled(now.states[i], newton(i, j), rate);
      }
    }
    approximator.begin(part, now);
  }
  for (std::size_t term = 0; term < context.monomials->size(); ++term) {
    Vector change(n);
    for (std::size_t i = 0; i < n; ++i) change[i] = before[i][term] - now.states[i][term];
    errors.add(change);
  }
  Vector shares(context.factors.size());
  for (std::size_t c = 0; c < context.form->channels().size(); ++c) {
    const std::size_t law = context.form->channels()[c].law;
    shares[law] += gains.direction_sizes(law, modes[0]) * gains.narrow_radii[c] * gains.by_mode(c, modes[0]);
  }
  return shares;
}

}  // namespace setspice::analysis
