// Bounds of a goal over the small-signal responses of one cell.

#include <algorithm>
#include <numbers>

#include "analysis/worst_case/cell_bound.hpp"
#include "pwa/taylor/formula_degree.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using Kind = Observable::Kind;

constexpr double decibels = 20 * std::numbers::log10e;
constexpr double degrees = 180 / std::numbers::pi;

/// A polynomial, whose remainder may be infinite, and a range that may be tighter.
struct Enclosed {
  RealQuadratic form{.remainder = infinity};
  Interval range = Interval::all();
  Vector scores;
  Interval of_argument = Interval::all();  ///< the range of a quantity's last observable
  bool is_nonzero = false;                 ///< though its range holds 0, since an angle wraps
};

/// The logarithm of a ratio of phasors, from that ratio or from its reciprocal.
struct Logarithm {
  std::optional<ComplexQuadratic> form;
  Interval real = Interval::all();
  Vector scores;
  double spread = infinity;  ///< of what it is the logarithm of, as a share of that
  double sign = 1;

  Logarithm(ResponseEnclosure::Expansion ratio, bool is_reciprocal)
      : scores(std::move(ratio.scores)), sign(is_reciprocal ? -1 : 1) {
    if (!ratio.form) return;
    const ComplexQuadratic& y = *ratio.form;
    const double size = std::abs(y.centre);
    const double reach = y.linear_size() + y.nonlinear_size();
    real = sign * Interval{std::log(least_modulus(y)), std::log(size + reach)};
    spread = reach / size;
    const double cube = spread * spread * spread;
    if (spread < 1)
      form = y.composed(std::log(y.centre), 1.0 / y.centre, -0.5 / (y.centre * y.centre), cube / (3 * (1 - spread)));
    const double added = form ? std::min(form->remainder * size - y.remainder, reach / 3) : reach / 3;
    Vector sizes;
    for (const Complex term : y.terms) sizes.push_back(std::abs(term));
    add_normalised(scores, sizes, added);
    if (size > 0) scores = scaled(1 / size, scores);
  }

  double remainder() const { return form ? form->remainder : infinity; }
};

class PartEncloser {
 public:
  PartEncloser(const WorstCaseContext& context, const ResponseEnclosure& response, const Box& box)
      : context_(context), response_(response), box_(box) {}

  /// `side` tells the end of the range that matters most.
  Enclosed operator()(std::size_t index, Kind kind, double side) const {
    const Observable& observable = context_.problem.observables[index];
    if (kind == Kind::measure) {
      const AffineForm known = AffineForm::of(context_.measured[observable.measure]);
      return {{known.centre, {}, {}, known.remainder}, known.bounds};
    }
    Enclosed part = kind == Kind::real || kind == Kind::imaginary ? cartesian(observable) : polar(index, kind, side);
    part.range.intersect(range_of(part.form));
    return part;
  }

 private:
  ResponseEnclosure::Expansion expand(const Observable& observable, bool is_reciprocal) const {
    const SparseRow* const denominator = observable.denominator ? &*observable.denominator : nullptr;
    return is_reciprocal ? response_.ratio(denominator, &observable.numerator)
                         : response_.ratio(&observable.numerator, denominator);
  }

  Enclosed cartesian(const Observable& observable) const {
    ResponseEnclosure::Expansion ratio = expand(observable, false);
    Enclosed part{.scores = std::move(ratio.scores)};
    if (ratio.form) {
      part.form = real_part(observable.kind == Kind::real ? Complex(1) : Complex(0, -1), *ratio.form);
    } else {
      part.range = Interval::around(0, std::exp(Logarithm(expand(observable, true), true).real.high));
    }
    return part;
  }

  Enclosed polar(std::size_t index, Kind kind, double side) const {
    constexpr double small = 0.1;  // within this spread, the other way round would do no better
    const Observable& observable = context_.problem.observables[index];
    Logarithm best(expand(observable, side > 0), side > 0);
    Interval real = best.real;
    if (!(best.spread < small)) {
      Logarithm other(expand(observable, side <= 0), side <= 0);
      real.intersect(other.real);
      const bool is_tighter = other.real.reach(side) < best.real.reach(side);
      if (other.form || best.form ? other.remainder() < best.remainder() : is_tighter) best = std::move(other);
    }
    const bool is_angle = kind == Kind::phase || kind == Kind::margin;
    Enclosed part{.scores = scaled(is_angle ? degrees : decibels, best.scores)};
    if (best.form)
      part.form = real_part(best.sign * (is_angle                 ? Complex(0, -degrees)
                                         : kind == Kind::decibels ? decibels
                                                                  : 1),
                            *best.form);
    if (kind == Kind::decibels) part.range = decibels * real;
    if (kind == Kind::magnitude) exponentiate(part, real);
    if (kind == Kind::margin) wrap(part);
    if (kind != Kind::phase) return part;
    part.form.centre = nearest_turn(part.form.centre, context_.reference(index, box_.back()).centre());
    // The phase is within half a turn of its reference, so only one turn can be meant if the range is too.
    const Interval offsets = range_of(part.form) - context_.reference(index, box_.back());
    if (!context_.has_turn[index] || offsets.magnitude() >= 180) part.form.remainder = infinity;
    return part;
  }

  static void exponentiate(Enclosed& part, const Interval& logarithm) {
    part.range = {std::exp(logarithm.low), std::exp(logarithm.high)};
    if (!std::isfinite(part.form.remainder)) return;
    const double value = std::exp(part.form.centre);
    const double reach = part.form.linear_size() + part.form.nonlinear_size();
    part.form = part.form.composed(value, value, value / 2, value * std::exp(reach) * reach * reach * reach / 6);
    part.scores = scaled(value / decibels, part.scores);
  }

  static void wrap(Enclosed& part) {
    part.form.centre = nearest_turn(part.form.centre + 180, 0);
    const Interval range = range_of(part.form);
    part.range = {-180, 180};
    if (range.magnitude() < 180) return;
    part.is_nonzero = !range.contains(0) && range.magnitude() < 360;
    part.form.remainder = infinity;
  }

  const WorstCaseContext& context_;
  const ResponseEnclosure& response_;
  const Box& box_;
};

Enclosed enclose_quantity(const WorstCaseContext& context, const SweptQuantity& quantity, const PartEncloser& encloser,
                          std::size_t coordinates) {
  const std::size_t count = quantity.arguments.size();
  const bool is_affine = degree_in(quantity.formula, std::vector<bool>(count, true)) <= 1;
  const Vector origin(count);
  Enclosed result{{is_affine ? quantity.formula(origin) : 0, Vector(coordinates)}, {}, Vector(coordinates)};
  std::vector<AffineForm> arguments;
  Box ranges;
  for (std::size_t i = 0; i < count; ++i) {
    const double weight = is_affine ? quantity.formula.evaluate(origin, i).slope : 1;
    const Enclosed part =
        encloser(quantity.arguments[i], context.problem.observables[quantity.arguments[i]].kind, weight);
    ranges.push_back(result.of_argument = part.range);
    result.is_nonzero = part.is_nonzero && count == 1 && is_affine && result.form.centre == 0;
    if (is_affine) {
      add_scaled(result.form, weight, part.form);
      add_normalised(result.scores, part.scores, std::abs(weight) * sum_norm(part.scores));
      continue;
    }
    arguments.emplace_back(without_squares(part.form)).confine(part.range);
    add_normalised(result.scores, part.scores, 1);
    add_normalised(result.scores, part.form.terms, 1);
  }
  result.range = enclose(quantity.formula, ranges);
  if (!is_affine) {
    AffineForm value = enclose(quantity.formula, arguments);
    value.terms.resize(coordinates);
    result.form = {value.centre, std::move(value.terms), {}, value.remainder};
  }
  if (count > 1 || !is_affine) result.range.intersect(range_of(result.form));
  return result;
}

/// The bound of a quadratic form is loose by some of its products.
void add_products(const RealQuadratic& form, Vector& scores) {
  constexpr double share = 0.25;
  const std::size_t n = form.squares.empty() || !std::isfinite(form.remainder) ? 0 : form.terms.size();
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j)
      scores[i] += i == j ? 0 : share * std::abs(form.squares[i * n + j] + form.squares[j * n + i]);
  }
}

class ResponseBounds {
 public:
  ResponseBounds(const WorstCaseContext& context, const Goal& goal, const Box& box)
      : context_(context), goal_(goal), box_(box) {
    result_.bound = -infinity;
    result_.observed = Interval::none();
    result_.scores.resize(box.size());
  }

  void add(const RestPoint& centre, const RestEnclosure* rest) {
    Box box = box_;
    if (goal_.kind == Goal::Kind::slope) box.back() = box.back().widened(box.back().radius());
    const ResponseEnclosure response(context_.problem.equations, context_.problem.stimuli, box, centre.segments, rest);
    const PartEncloser encloser(context_, response, box);
    if (goal_.kind == Goal::Kind::slope) return add_slope(encloser);
    Enclosed own = enclose_quantity(context_, goal_.quantity, encloser, box.size());
    if (goal_.kind == Goal::Kind::turn) {
      result_.bound = std::max(result_.bound, std::isfinite(own.form.remainder) ? -1 : infinity);
      add_normalised(result_.scores, own.scores, 1);
      return add_normalised(result_.scores, own.form.terms, 1);
    }
    result_.observed.include(own.of_argument);
    if (goal_.kind == Goal::Kind::value && !goal_.crossing) return add_bound(own, centre);
    const Enclosed constraint =
        goal_.crossing ? enclose_quantity(context_, *goal_.crossing, encloser, box.size()) : own;
    if (constraint.range.high < 0 || (goal_.crossing && (constraint.range.low > 0 || constraint.is_nonzero))) return;
    if (!goal_.crossing) {
      const AffineForm position = position_on(box, box.size() - 1, goal_.direction);
      own = {{position.centre, position.terms}, position.bounds, Vector(box.size())};
    }
    constrain(own, constraint);
    add_bound(own, centre);
  }

  CellBound finish() { return std::move(result_); }

 private:
  void constrain(Enclosed& objective, const Enclosed& constraint) const {
    const AffineForm own = without_squares(objective.form);
    const AffineForm other = without_squares(constraint.form);
    const bool is_known = own.is_finite() && other.is_finite();
    const double multiplier =
        !is_known ? 0 : best_multiplier(own, other) - (goal_.crossing ? best_multiplier(own, -1 * other) : 0);
    add_scaled(objective.form, multiplier, constraint.form);
    if (multiplier != 0) return add_scaled(objective.scores, std::abs(multiplier), constraint.scores);
    // The constraint is too loose here to be of any use.
    const double size = own.is_finite() ? own.radius() + 1e-100 : 1;
    add_normalised(objective.scores, constraint.scores, size * (is_known ? other.remainder / other.radius() : 1));
    add_normalised(objective.scores, own.terms, size / 8);
  }

  void add_bound(const Enclosed& objective, const RestPoint& centre) {
    result_.bound = std::max(result_.bound, std::min(objective.range.high, upper_bound(objective.form)));
    add_scaled(result_.scores, 1, objective.scores);
    add_products(objective.form, result_.scores);
    if (!std::isfinite(objective.form.remainder)) return;
    auto [at, value] = local_maximum(objective.form);
    result_.candidates.push_back({std::move(at), value, centre});
  }

  /// The remainder is analytic in the frequency, so on the inner half of the box, its slope is at most 4/3 of its bound
  /// (Schwarz and Pick).
  void add_slope(const PartEncloser& encloser) {
    const SweptQuantity& quantity = goal_.quantity;
    const auto kind_of = [this](std::size_t i) { return context_.problem.observables[i].kind; };
    const auto is_signal = [&](std::size_t i) { return kind_of(i) != Kind::measure; };
    const auto signal = std::ranges::find_if(quantity.arguments, is_signal);
    Box ranges;
    for (const std::size_t i : quantity.arguments) ranges.push_back(encloser(i, kind_of(i), 1).range);
    Interval slope = Interval::all();
    if (std::ranges::count_if(quantity.arguments, is_signal) == 1) {
      const Enclosed part =
          encloser(*signal, kind_of(*signal) == Kind::magnitude ? Kind::decibels : kind_of(*signal), 1);
      const std::size_t n = box_.size();
      Vector change(n);
      for (std::size_t j = 0; j < n && !part.form.squares.empty(); ++j)
        change[j] = std::abs(part.form.squares[j * n + n - 1] + part.form.squares[(n - 1) * n + j]);
      if (std::isfinite(part.form.remainder)) {
        slope = weights_of(quantity, ranges)[signal - quantity.arguments.begin()] *
                Interval::around(part.form.terms.back(), sum_norm(change) + 4.0 / 3 * part.form.remainder);
        add_scaled(result_.scores, 1, change);
      }
      add_scaled(result_.scores, 1, part.scores);
    }
    result_.bound = std::max(result_.bound, slope.high < 0 ? -1 : infinity);
  }

  const WorstCaseContext& context_;
  const Goal& goal_;
  const Box& box_;
  CellBound result_;
};

}  // namespace

CellBound bound_response(const WorstCaseContext& context, const Goal& goal, RestSolver& solver, RestCell& cell,
                         bool has_one_mode) {
  const double unknown = goal.kind == Goal::Kind::position ? cell.box.back().reach(goal.direction) : infinity;
  if (cell.kind == RestCell::Kind::unresolved) return {unknown};
  ResponseBounds bounds(context, goal, cell.box);
  if (context.problem.is_linear() || (has_one_mode && !context.problem.equations.has_nonlinear_laws())) {
    bounds.add(cell.guess, nullptr);
  } else {
    CellEnclosure enclosure(context.problem.equations, solver, cell);
    if (!enclosure.is_proved) return {unknown, std::move(enclosure.scores)};
    for (const CellEnclosure::Mode& mode : enclosure.modes) bounds.add(mode.solution.centre(), &mode.solution);
    has_one_mode = enclosure.modes.size() == 1 && enclosure.modes[0].open.empty();
    CellBound result = bounds.finish();
    add_normalised(result.scores, enclosure.scores, sum_norm(result.scores) + 1e-100);
    result.has_one_mode = has_one_mode;
    return result;
  }
  CellBound result = bounds.finish();
  result.has_one_mode = true;
  return result;
}

}  // namespace setspice::analysis
