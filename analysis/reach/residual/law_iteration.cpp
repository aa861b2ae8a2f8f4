#include "analysis/reach/residual/law_iteration.hpp"

#include "analysis/reach/residual/series_fit.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

constexpr int most_newton_steps = 40;
constexpr int rounds_for_curves = 6;
constexpr double newton_precision = 1e-3;
constexpr double greatest_impedance = 1e9;
/// A slope is replaced once that changes the gain of its own loop by this much.
constexpr double slope_mismatch = 0.05;
/// Of the tolerance: what a fit's dropped coefficients may cost, and what the iteration may leave.
constexpr double negligible_share = 0.05;
/// The iteration also ends once its change is this share of what the fit misses anyway.
constexpr double converged_share = 0.3;

/// Of the network without the law, from how the argument answers to the rest with the law's slope in place.
double impedance_of(double answer, double slope) {
  return std::clamp(-answer / std::max(1 + answer * slope, 1e-15), 0.0, greatest_impedance);
}

/// To five bits, so that steps can share their gains.
double rounded(double impedance) {
  int exponent = 0;
  const double fraction = std::frexp(impedance, &exponent);
  return std::ldexp(std::round(32 * fraction) / 32, exponent);
}

}  // namespace

LawIteration::LawIteration(const BoxContext& context, LinearisedStep& linear)
    : context_(context),
      laws_(context.form->laws()),
      linear_(linear),
      tangents_{Vector(context.form->channels().size()), Vector(laws_.size())},
      fits_(laws_.size()),
      expansions_(laws_.size()),
      knees_(laws_.size()),
      wanted_(laws_.size()) {
  for (std::size_t l = 0; l < laws_.size(); ++l) {
    if (laws_[l].scaling) tangents_.slopes[laws_[l].channels[0]] = context.factors[l].central();
    if (laws_[l].curve) tangents_.slopes[laws_[l].channels[0]] = laws_[l].curve->slope_at(0, 0);
  }
}

bool LawIteration::apply(const Tangents& tangents) {
  for (std::size_t l = 0; l < laws_.size(); ++l) {
    if (!laws_[l].scaling) linear_.rest(l) = tangents.rests[l];
  }
  return linear_.set_slopes(*part_, tangents.slopes);
}

void LawIteration::restart() { apply(tangents_); }

StepPolynomial LawIteration::sigma(std::size_t law, double impedance) const {
  const std::size_t channel = laws_[law].channels[0];

  StepPolynomial result = (1 + impedance * linear_.slopes()[channel]) * linear_.arguments()[channel];
  result.add(impedance, linear_.rest(law));
  return result;
}

/// A junction turns where it takes over from the rest of the network, as that answers within the step.
void LawIteration::find_knees() {
  for (std::size_t l = 0; l < laws_.size(); ++l) {
    if (!laws_[l].curve) continue;
    const std::size_t c = laws_[l].channels[0];
    const double answer = laws_[l].curve->softness() > 0 ? linear_.response(c).argument : 0;
    const double impedance = std::max(fits_[l].impedance, rounded(impedance_of(answer, linear_.slopes()[c])));
    if (impedance != knees_[l].impedance || knees_[l].levels.empty())
      knees_[l] = {impedance, laws_[l].curve->knees(impedance)};
  }
}

StepPolynomials LawIteration::arguments_of(const FeedbackLaw& law) const {
  StepPolynomials arguments;
  auto channel = law.channels.begin();
  for (std::size_t a = law.first_argument; a < law.first_argument + law.law->arguments.size(); ++a) {
    const bool varies = channel != law.channels.end() && context_.form->channels()[*channel].argument == a;
    arguments.push_back(varies ? linear_.arguments()[*channel++] : context_.constant(part_->mode->arguments.row(a)));
  }
  return arguments;
}

double LawIteration::take_tangent(std::size_t l, double s) {
  const FeedbackLaw& law = laws_[l];
  double value = value_at(linear_.rest(l).terms[0], s);
  for (const std::size_t c : law.channels) value += linear_.slopes()[c] * value_at(linear_.arguments()[c].terms[0], s);
  if (law.curve) {
    const std::size_t c = law.channels[0];
    const double gain = linear_.feedthrough(c);
    const double impedance = rounded(impedance_of(gain, linear_.slopes()[c]));
    const double level = value_at(linear_.arguments()[c].terms[0], s) + impedance * value;
    const Curve::Point point = law.curve->point_at(level, fits_[l].impedance = impedance);
    const double slope = tangents_.slopes[c] = law.curve->slope_at(level, impedance);
    tangents_.rests[l] = point.p - slope * point.a;
    return slope == linear_.slopes()[c] ? 0
                                        : std::abs(slope - linear_.slopes()[c]) / (slope + linear_.slopes()[c]) / 50;
  }
  Vector arguments;
  for (const StepPolynomial& argument : arguments_of(law)) arguments.push_back(value_at(argument.terms[0], s));
  const double exact = tangents_.rests[l] = law.law->formula(arguments);
  for (const std::size_t c : law.channels) {
    const std::size_t a = context_.form->channels()[c].argument - law.first_argument;
    tangents_.slopes[c] = law.law->formula.evaluate(arguments, a).slope;
    tangents_.rests[l] -= tangents_.slopes[c] * arguments[a];
  }
  return std::abs(exact - value) / (std::abs(exact) + std::abs(value) + 1e-300);
}

void LawIteration::continue_from_end() {
  for (std::size_t l = 0; l < laws_.size(); ++l) {
    if (!laws_[l].scaling) take_tangent(l, 1);
  }
}

bool LawIteration::settle(const LinearPart& part, const Instant& start) {
  part_ = &part;
  for (int round = 0;; ++round) {
    if (!apply(tangents_)) return false;
    linear_.solve_instant(start);
    const Tangents before = tangents_;
    double miss = 0;
    for (std::size_t l = 0; l < laws_.size(); ++l) {
      if (!laws_[l].curve) continue;
      miss = std::max(miss, take_tangent(l, -1));
      // A polyline may have the same slope in two segments.
      if (laws_[l].curve->softness() == 0 &&
          std::abs(tangents_.rests[l] - before.rests[l]) > newton_precision * std::abs(before.rests[l]))
        miss = 1;
    }
    // The curves come first, since a formula may have no value until one of them has limited its argument.
    const bool takes_formulas = miss < newton_precision || round >= rounds_for_curves;
    for (std::size_t l = 0; takes_formulas && l < laws_.size(); ++l) {
      if (!laws_[l].curve && !laws_[l].scaling) miss = std::max(miss, take_tangent(l, -1));
    }
    if (!is_finite(tangents_.slopes) || !is_finite(tangents_.rests)) return false;
    if (miss < newton_precision || round == most_newton_steps) return true;
  }
}

void LawIteration::choose_slope(std::size_t channel, double best, bool may_change, Vector& slopes) const {
  if (may_change && std::abs((best - slopes[channel]) * linear_.response(channel).argument) > slope_mismatch)
    slopes[channel] = best;
}

void LawIteration::fit_curve(std::size_t l, const std::optional<Crossing>& crossing, bool may_change, Vector& slopes) {
  const Curve& curve = *laws_[l].curve;
  const std::size_t c = laws_[l].channels[0];
  CurveFit& fit = fits_[l];
  fit.sigma = sigma(l, fit.impedance);
  fit.domain = fit.sigma.range();
  if (crossing && crossing->kind == Crossing::Kind::knee && crossing->index == l) {
    const Curve::Point knee = curve.point_at(crossing->level, knees_[l].impedance);
    (crossing->sign > 0 ? fit.domain.high : fit.domain.low) = knee.a + fit.impedance * knee.p;
    fit.domain = Interval::between(fit.domain.low, fit.domain.high);
  }
  fit.domain = fit.domain.widened(1e-12 * fit.domain.magnitude() + 1e-30);
  const auto point = [&](double u) {
    return curve.point_at(fit.domain.centre() + u * fit.domain.radius(), fit.impedance);
  };
  constexpr double inner = 0.9;
  const auto [first, last] = std::pair(point(-inner), point(inner));
  const bool is_wide = last.a - first.a > 1e-6 * std::abs(last.a);
  choose_slope(c,
               is_wide ? std::max((last.p - first.p) / (last.a - first.a), 0.0)
                       : curve.slope_at(fit.domain.centre(), fit.impedance),
               may_change, slopes);
  fit.slope = slopes[c];
  const auto rest = [&](double u) {
    const Curve::Point own = point(u);
    return own.p - fit.slope * own.a;
  };
  SeriesFit found =
      fit_series(rest, fit.sigma, fit.domain, negligible_share * context_.tolerance / linear_.response(c).states);
  std::tie(wanted_[l], fit.series, fit.remainder) =
      std::tuple(std::move(found.value), std::move(found.series), found.dropped);
}

double LawIteration::precision() const { return negligible_share * context_.tolerance; }

void LawIteration::fit_formula(std::size_t l, bool may_change, Vector& slopes) {
  const FeedbackLaw& law = laws_[l];
  law.composed->expand(arguments_of(law), precision(), expansions_[l]);
  const std::vector<ComposedLaw::Expansion::Node>& nodes = expansions_[l].nodes;
  wanted_[l] = nodes.back().value;
  fits_[l].remainder = expansions_[l].error();
  for (const std::size_t c : law.channels) {
    const ComposedLaw::Expansion::Node& argument = nodes[context_.form->channels()[c].argument - law.first_argument];
    choose_slope(c, argument.weight, may_change, slopes);
    wanted_[l].add(-slopes[c], argument.value);
  }
}

std::vector<StepPolynomial> LawIteration::loop_gain_changes() {
  constexpr double nudge = 1e-4;
  std::vector<StepPolynomial> changes;
  for (std::size_t l = 0; l < laws_.size(); ++l) {
    const FeedbackLaw& law = laws_[l];
    if (!law.composed || law.channels.empty()) continue;
    const StepPolynomials arguments = arguments_of(law);
    law.composed->expand(arguments, precision(), expansions_[l]);
    std::ranges::move(law.composed->approaches(expansions_[l]), std::back_inserter(changes));
    Vector centre;
    for (const StepPolynomial& argument : arguments) centre.push_back(value_at(argument.terms[0], 1));
    for (const std::size_t c : law.channels) {
      const std::size_t own = context_.form->channels()[c].argument - law.first_argument;
      const double slope = law.law->formula.evaluate(centre, own).slope;
      const double weight = linear_.response(c).argument;
      StepPolynomial change;
      for (std::size_t a = 0; a < centre.size(); ++a) {
        Vector moved = centre;
        const double step = nudge * arguments[a].range().radius();
        if (!(step > 1e-13 * std::abs(centre[a]))) continue;
        moved[a] += step;
        change.add(weight * (law.law->formula.evaluate(moved, own).slope - slope) / step, arguments[a]);
      }
      if (change.terms.size() > 1 && std::isfinite(change.magnitude())) changes.push_back(std::move(change));
    }
  }
  return changes;
}

bool LawIteration::update(const std::optional<Crossing>& crossing, bool may_change) {
  Vector slopes = linear_.slopes();
  bool is_near = true;
  for (std::size_t l = 0; l < laws_.size(); ++l) {
    if (laws_[l].scaling) continue;
    if (laws_[l].curve) {
      fit_curve(l, crossing, may_change, slopes);
    } else {
      fit_formula(l, may_change, slopes);
    }
    const double missed = wanted_[l].remainder + fits_[l].remainder;
    const double change = (wanted_[l] - linear_.rest(l)).magnitude() - wanted_[l].remainder;
    // Without a channel a law is known at once, and one that moves no state must still be right for the outputs.
    const double sensitivity = laws_[l].channels.empty() ? infinity : linear_.response(laws_[l].channels[0]).states;
    is_near = is_near && (change <= converged_share * missed + 1e-14 * wanted_[l].magnitude() ||
                          (sensitivity > 0 && change * sensitivity < negligible_share * context_.tolerance));
  }
  is_near = is_near && slopes == linear_.slopes();
  if (is_near || !may_change) return is_near;
  if (!linear_.set_slopes(*part_, slopes)) return false;
  for (std::size_t l = 0; l < laws_.size(); ++l) {
    if (laws_[l].scaling) continue;
    linear_.rest(l) = wanted_[l];
    linear_.rest(l).remainder = 0;
  }
  return false;
}

void LawIteration::measure(Step& step) const {
  const Monomials& monomials = *context_.monomials;
  step.fits = fits_;
  step.law_errors.assign(laws_.size(), 0);
  step.formulas.resize(laws_.size());
  for (std::size_t l = 0; l < laws_.size(); ++l) {
    const FeedbackLaw& law = laws_[l];
    step.sensitivities.push_back(law.channels.empty() ? 0 : linear_.response(law.channels[0]).states);
    if (!law.scaling) {
      (law.curve ? step.fits[l].remainder : step.law_errors[l]) = (wanted_[l] - linear_.rest(l)).magnitude();
      if (law.curve) continue;
      step.formulas[l] = law.composed->bound(expansions_[l], precision(), monomials.unknowns());
      step.law_errors[l] += step.formulas[l].error;
      continue;
    }
    const ScalingFactor& factor = context_.factors[l];
    const StepPolynomial& argument = step.arguments[law.channels[0]];
    StepPolynomial q = step.point[context_.form->first_law() + l];
    q.add(factor.nominal, argument);
    const StepPolynomial miss =
        product(factor.denominator, monomials, q) - product(factor.numerator, monomials, argument);
    step.law_errors[l] =
        (miss.magnitude() + factor.denominator_error * q.magnitude() + factor.numerator_error * argument.magnitude()) /
        factor.least_denominator;
  }
}

}  // namespace setspice::analysis
