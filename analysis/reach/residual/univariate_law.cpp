#include "analysis/reach/residual/univariate_law.hpp"

#include "pwa/taylor/enclose.hpp"
#include "pwa/taylor/formula_degree.hpp"
#include "pwa/taylor/formula_rewriting.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

using Op = Formula::Op;

constexpr int most_halvings = 5;
/// Intervals overestimate a slope whose formula names x often, so its range is halved while it is this many times as
/// wide as between the ends.
constexpr double tolerable_excess = 1.5;
constexpr int most_slope_halvings = 2;

bool is_number(const Formula& formula) { return formula.op() == Op::number; }

/// The formula just above `extent.low`, without its maxima and minima of straight lines. `extent.high` comes down to
/// where the first of them changes sides.
Formula resolved(const Formula& formula, Interval& extent) {
  if (formula.operands().empty()) return formula;
  std::vector<Formula> operands;
  for (const Formula& operand : formula.operands()) operands.push_back(resolved(operand, extent));
  const auto is_line = [](const Formula& operand) { return degree_in(operand, {true}) <= 1; };
  const bool is_extreme = formula.op() == Op::maximum || formula.op() == Op::minimum;
  if (is_extreme && operands.size() == 2 && std::ranges::all_of(operands, is_line)) {
    const std::array origin{0.0};
    const auto [first, second] = std::pair(operands[0].evaluate(origin, 0), operands[1].evaluate(origin, 0));
    const double slope = first.slope - second.slope;
    const double root = (second.value - first.value) / slope;
    const bool lies_ahead = slope != 0 && root > extent.low;
    if (lies_ahead) extent.high = std::min(extent.high, root);
    const bool is_first_greater = slope == 0 ? first.value > second.value : lies_ahead == (slope < 0);
    return operands[is_first_greater == (formula.op() == Op::maximum) ? 0 : 1];
  }
  const auto is_zero = [](const Formula& operand) { return is_number(operand) && operand.value() == 0; };
  if (formula.op() == Op::product && std::ranges::any_of(operands, is_zero)) return Formula::number(0);
  const bool is_constant = std::ranges::all_of(operands, is_number);
  const Formula result = with_operands(formula, std::move(operands));
  return is_constant ? Formula::number(result({})) : result;
}

Interval slopes_over(const Formula& slope, Interval x, int halvings) {
  const Interval whole = enclose(slope, std::array{x});
  if (halvings == 0 || whole.width() <= 1e-3 * whole.magnitude() ||
      whole.width() <= tolerable_excess * std::abs(slope(std::array{x.low}) - slope(std::array{x.high})))
    return whole;
  Interval both = slopes_over(slope, {x.low, x.centre()}, halvings - 1);
  both.include(slopes_over(slope, {x.centre(), x.high}, halvings - 1));
  return both;
}

double misfit_over(const Formula& value, Interval x, Interval domain, Row series, double negligible, int halvings) {
  StepPolynomial line(x.centre());
  line.terms[0][1] = x.radius();
  const StepPolynomial miss =
      enclose(value, std::array{line}) - power_series(series, 1 / domain.radius() * (line - domain.centre()));
  if (halvings == 0 || miss.remainder <= magnitude(miss.terms[0]) + negligible)
    return std::isnan(miss.magnitude()) ? infinity : miss.magnitude();
  return std::max(misfit_over(value, {x.low, x.centre()}, domain, series, negligible, halvings - 1),
                  misfit_over(value, {x.centre(), x.high}, domain, series, negligible, halvings - 1));
}

}  // namespace

UnivariateLaw::UnivariateLaw(const Formula& formula) {
  for (double low = -infinity; low < infinity; low = pieces_.back().extent.high) {
    Interval extent{low, infinity};
    const Formula value = resolved(formula, extent);
    pieces_.push_back({extent, value, value.slope(0)});
  }
}

double UnivariateLaw::operator()(double x) const {
  const auto piece = std::ranges::find_if(pieces_, [x](const Piece& own) { return !(x > own.extent.high); });
  return piece->value(std::array{x});
}

Interval UnivariateLaw::slopes(Interval x) const {
  if (!x.is_finite()) return Interval::all();
  Interval result = Interval::none();
  for (const Piece& piece : pieces_) {
    Interval own = x;
    own.intersect(piece.extent);
    if (own.is_empty()) continue;
    // A logarithm's slope goes on where it has no value itself.
    if (!enclose(piece.value, std::array{own}).is_finite()) return Interval::all();
    result.include(slopes_over(piece.slope, own, most_slope_halvings));
  }
  return result;
}

std::optional<double> UnivariateLaw::onset(double x, double direction) const {
  const auto piece = std::ranges::find_if(pieces_, [x](const Piece& own) { return !(x > own.extent.high); });
  const double end = direction > 0 ? piece->extent.high : piece->extent.low;
  if (!is_number(piece->value) || !std::isfinite(end)) return {};
  return degree_in((piece + (direction > 0 ? 1 : -1))->value, {true}) > 1 ? std::optional(end) : std::nullopt;
}

double UnivariateLaw::misfit(Interval domain, Row series, double negligible) const {
  if (!domain.is_finite()) return infinity;
  double worst = 0;
  for (const Piece& piece : pieces_) {
    Interval own = domain;
    own.intersect(piece.extent);
    if (!own.is_empty())
      worst = std::max(worst, misfit_over(piece.value, own, domain, series, negligible, most_halvings));
  }
  return worst;
}

}  // namespace setspice::analysis
