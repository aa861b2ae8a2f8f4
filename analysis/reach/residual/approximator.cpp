#include "analysis/reach/residual/approximator.hpp"

#include "analysis/reach/modes/mode_cache.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

/// A step may be longer or shorter by this share. More aligns wider boxes, with polynomials that converge worse.
constexpr double greatest_stretch = 0.7;
/// Alignment begins this many steps before a crossing, if it then takes at least this stretch.
constexpr double steps_ahead = 4;
constexpr double least_stretch_ahead = 0.05;
/// Trajectories are aligned along the flow if that takes away this share of the square of their spread, within so many
/// steps of at most this stretch.
constexpr double least_share_along_flow = 0.3;
constexpr double least_spread_along_flow = 0.005;  ///< and this much of the loops' gains
constexpr double steps_to_align = 100;
constexpr double stretch_along = 0.35;
/// A crossing is found to this share of a step, and the step goes just past it.
constexpr double crossing_precision = 1e-9;
/// A junction's knee is only a crossing for a step that covers this many of its widths.
constexpr double sharp_knee = 8;
/// A step does not end at a knee within these shares of its length, lest it never get on. Nor does it leave less than
/// this share before a break.
constexpr double least_to_knee = 1e-6;
constexpr double least_to_soft_knee = 0.02;
constexpr double least_leftover = 0.1;
constexpr int most_central_passes = 14;
constexpr int most_full_passes = 7;

double radius_of(Row polynomial) { return sum_norm(polynomial.subspan(1)); }

}  // namespace

Approximator::Approximator(const BoxContext& context, const Drives& drives)
    : context_(context), drives_(drives), linear_(context), laws_(context, linear_) {}

Vector Approximator::begin(const LinearPart& part, const Instant& start) {
  part_ = &part;
  start_ = &start;
  to_break_ = drives_.next_break();
  to_break_.resize(context_.monomials->size());
  add_scaled(to_break_, -1, start.time);
  linear_.set_drives(drives_.at(start.time[0]));
  if (!laws_.settle(part, start)) throw EnclosureFailure("the circuit's equations have no single solution");
  Vector centre;
  for (const StepPolynomial& value : linear_.point()) centre.push_back(value.centre());
  return centre;
}

StepPolynomial Approximator::time() const {
  const double half = linear_.length() / 2;
  StepPolynomial result(start_->time, *context_.monomials);
  if (max_norm(stretch_) > 0) result.terms.resize(stretch_.size());
  for (std::size_t term = 0; term < result.terms.size(); ++term)
    result.terms[term][0] += result.terms[term][1] = term == 0 ? half : half * stretch_[term];
  return result;
}

void Approximator::solve(std::size_t degree) {
  StepPolynomial now = time();
  if (degree == 0) now.terms.resize(1);
  linear_.set_drives(drives_.at(now));
  linear_.solve(*start_, stretch_, degree);
  const auto n = static_cast<double>(context_.form->states());
  const auto m = static_cast<double>(context_.form->channels().size());
  const auto terms = static_cast<double>(context_.monomials->first_of_degree(degree + 1));
  work_ += 3000 + 500 * m + n * n * (100 + 2 * n) + terms * (25 * (n + m) + 2 * n * n + (n + m) * (n + m) / 6);
}

void Approximator::set_length(double length) {
  linear_.set_length(to_break_[0] < length * (1 + 2 * crossing_precision) ? to_break_[0] : length);
}

StepPolynomial Approximator::watched(const Crossing& crossing) const {
  return crossing.kind == Crossing::Kind::knee ? laws_.watched(crossing.index)
                                               : linear_.observe(part_->mode->guards.row(crossing.index));
}

/// Calls `visit(crossing, polynomial, width)` for each guard, and for each knee in the direction from the start to it.
template <class Visit>
void Approximator::for_each_crossing(const Visit& visit) const {
  for (std::size_t g = 0; g < part_->guards(); ++g) {
    const Crossing crossing{Crossing::Kind::guard, g};
    visit(crossing, watched(crossing), 0.0);
  }
  for (std::size_t l = 0; l < context_.factors.size(); ++l) {
    const std::optional<Curve>& curve = context_.form->laws()[l].curve;
    if (!curve) continue;
    const StepPolynomial sigma = laws_.watched(l);
    const double first = value_at(sigma.terms[0], -1);
    for (const double level : laws_.knees(l)) {
      if (std::abs(level - first) >= sharp_knee * curve->softness())
        visit({Crossing::Kind::knee, l, level, level > first ? 1.0 : -1.0}, sigma, curve->softness());
    }
  }
}

Approximator::Change Approximator::end_at_crossing(double longest) {
  const double length = linear_.length();
  std::optional<Crossing> found;
  double end = infinity;
  double precision = crossing_precision;
  for_each_crossing([&](Crossing crossing, const StepPolynomial& polynomial, double width) {
    const Chebyshev& centre = polynomial.terms[0];
    const double slope = value_at(derivative(centre), 1);
    std::optional<double> s = first_crossing(centre, crossing.level, crossing.sign);
    const bool is_aimed_at = crossing_ && crossing_->kind == crossing.kind && crossing_->index == crossing.index &&
                             crossing_->sign == crossing.sign;
    if (!s && is_aimed_at && crossing.sign * slope > 0) s = 1 + (crossing.level - value_at(centre, 1)) / slope;
    const double least = crossing.kind == Crossing::Kind::guard ? 0 : width > 0 ? least_to_soft_knee : least_to_knee;
    if (!s || *s >= end || length * (*s + 1) / 2 <= least * longest) return;
    std::tie(found, end) = std::pair(crossing, *s);
    precision = std::max(crossing_precision, width / std::abs(slope));
  });
  const double wanted = length * (end + 1) / 2;
  const double most = std::min(longest, to_break_[0]);
  if (!found || wanted >= most * (1 - 4 * crossing_precision)) {
    if (!std::exchange(crossing_, {})) return Change::none;
    if (!found || wanted > 2 * length) return Change::none;
    set_length(most);
    return Change::large;
  }
  crossing_ = found;
  const double past = found->kind == Crossing::Kind::knee ? crossing_precision : 0;
  if (std::abs(end + 2 * past - 1) < std::min(precision, 0.01)) return Change::none;
  set_length(std::min(wanted * (1 + past), 2 * length));
  return std::abs(end - 1) > 0.02 ? Change::large : Change::slight;
}

/// Each trajectory has the time (level - value) / rate to go from the end of the step. If the stretch went on until
/// then, all would get there together.
bool Approximator::stretch_towards(const Crossing& crossing, bool is_ahead) {
  const double h = linear_.length();
  const StepPolynomial polynomial = watched(crossing);
  Vector distance = scaled(-1, polynomial.at(1));
  distance[0] = is_ahead ? distance[0] + crossing.level : 0;
  const Vector rate = scaled(2 / h, polynomial.slope_at(1));
  // Both are counted in the time at the centre.
  const Vector ahead = context_.monomials->quotient(distance, rate);
  const double span = h + ahead[0];
  Vector change = scaled(1 / span, ahead);
  change[0] = 0;
  Vector stretch = stretch_;
  add_scaled(stretch, 1, change);
  const StepPolynomial compound = product(stretch_, *context_.monomials, {change, *context_.monomials});
  add_scaled(stretch, 1, compound.at(0));
  Vector left = to_break_;
  add_scaled(left, -span, stretch);
  const bool is_moderate =
      radius_of(stretch) <= greatest_stretch && radius_of(left) <= greatest_stretch * (to_break_[0] - span);
  if (!is_moderate || (is_ahead && radius_of(stretch) < least_stretch_ahead)) return false;
  stretch_ = std::move(stretch);
  return true;
}

/// With constant sources, trajectories often differ mostly in how far they have come along one path. Those that lag get
/// longer steps, so that their laws' slopes are closest, or where all laws are curves, their states.
void Approximator::stretch_along_flow() {
  if (!context_.retimes || !drives_.are_constant()) return;
  const Monomials& monomials = *context_.monomials;
  const std::size_t d = monomials.unknowns();
  StepPolynomials measures = laws_.loop_gain_changes();
  if (!context_.form->has_composed_laws()) {
    const StepPolynomials point = linear_.point();
    for (std::size_t i = 0; i < context_.sizes.size(); ++i) measures.push_back(1 / context_.sizes[i] * point[i]);
  }
  StepPolynomial along;
  double speed = 0;
  double spread = 0;
  for (const StepPolynomial& measure : measures) {
    const double rate = value_at(derivative(measure.terms[0]), 1);
    along.add(rate, measure);
    speed += rate * rate;
    spread += std::pow(two_norm(Row(measure.at(1)).subspan(1, d)), 2);
  }
  if (!(speed > 0)) return;
  Vector lead = along.at(1);
  lead[0] = 0;
  const double removed = std::pow(two_norm(Row(lead).subspan(1, d)), 2) / speed;
  const bool is_worth_it = removed > least_share_along_flow * spread && std::sqrt(removed) > least_spread_along_flow;
  if (!is_worth_it) return;
  // Only the linear part of the rate counts, since it may vary much.
  Vector rate = along.slope_at(1);
  Vector change = radius_of(rate) < rate[0] / 2 ? monomials.quotient(lead, rate) : scaled(1 / rate[0], lead);
  const double wanted = radius_of(change) / 2;
  if (!(wanted < steps_to_align * stretch_along)) return;
  stretch_ = scaled(-0.5 * std::min(1.0, stretch_along / wanted), change);
}

Approximator::Change Approximator::align(bool is_first) {
  const Vector before = stretch_;
  if (crossing_ && (is_first || is_aligned_)) {
    is_aligned_ = stretch_towards(*crossing_, false) || is_aligned_;
  } else if (is_first && linear_.length() < to_break_[0]) {
    std::optional<Crossing> next;
    double soonest = 2 * steps_ahead;
    for_each_crossing([&](Crossing crossing, const StepPolynomial& polynomial, double /*width*/) {
      const double slope = value_at(derivative(polynomial.terms[0]), 1);
      const double ahead = (crossing.level - value_at(polynomial.terms[0], 1)) / slope;
      if (crossing.sign * slope > 0 && ahead > 0 && ahead < soonest)
        std::tie(next, soonest) = std::pair(crossing, ahead);
    });
    if (!next || !stretch_towards(*next, true)) stretch_along_flow();
  }
  const double moved = sum_distance(stretch_, 1, before);
  const double size = radius_of(stretch_);
  if (moved > 1e-7 * size + 1e-13) return moved > 0.02 ? Change::large : Change::slight;
  stretch_ = before;
  return Change::none;
}

std::optional<Step> Approximator::step(double longest, bool must_converge) {
  laws_.restart();
  crossing_.reset();
  is_aligned_ = false;
  if (to_break_[0] < longest * (1 + least_leftover)) longest = to_break_[0];
  set_length(longest);
  stretch_ = std::isfinite(to_break_[0]) ? scaled(1 / to_break_[0], to_break_) : Vector(to_break_.size());
  stretch_[0] = 0;

  for (int pass = 0; pass < most_central_passes; ++pass) {
    if (must_converge && pass + 1 == most_central_passes) return {};
    solve(0);
    if (pass == 0) laws_.find_knees();
    const Change change = end_at_crossing(longest);
    if (change != Change::large && laws_.update(crossing_, true) && change == Change::none) break;
  }
  for (int pass = 0;; ++pass) {
    solve(context_.monomials->degree());
    const bool is_last = pass == most_full_passes;
    Change change = Change::none;
    if (!is_last) change = align(pass == 0);
    if (change == Change::large) continue;
    // The laws are fitted before the length changes, since they ask how the circuit answers within it.
    const bool is_near =
        laws_.update(is_aligned_ || context_.monomials->size() == 1 ? crossing_ : std::nullopt, !is_last);
    if (!is_last && crossing_) change = std::max(change, end_at_crossing(longest));
    if (!is_last && (!is_near || change != Change::none)) continue;
    Step result = finish(is_near);
    return std::isfinite(sum_norm(result.magnitudes)) && result.length > 0 ? std::optional(std::move(result))
                                                                           : std::nullopt;
  }
}

Step Approximator::finish(bool has_converged) const {
  const std::size_t n = context_.form->states();
  Step step{part_, linear_.length(), stretch_, time(), linear_.length() >= to_break_[0], crossing_, linear_.point()};
  step.has_converged = has_converged;
  step.arguments = linear_.arguments();
  step.slopes = linear_.slopes();
  for (const StepPolynomial& value : step.point) step.magnitudes.push_back(value.magnitude());
  for (std::size_t c = 0; c < step.arguments.size(); ++c)
    step.argument_errors.push_back((step.observe(part_->channels.row(c)) - step.arguments[c]).magnitude());
  laws_.measure(step);

  Vector pace = stretch_;
  pace[0] = 1;
  step.defect = Matrix(context_.monomials->size(), n);
  for (std::size_t i = 0; i < n; ++i) {
    const StepPolynomial rate = product(pace, *context_.monomials, step.observe(part_->rates.row(i)));
    double other = rate.remainder;
    for (std::size_t term = 0; term < step.defect.rows(); ++term) {
      Chebyshev miss = term < rate.terms.size() ? rate.terms[term] : Chebyshev{};
      add_scaled(miss, -2 / step.length, derivative(step.point[i].terms[term]));
      add_scaled(miss, -(step.defect(term, i) = miss.back()), Collocation::defect_shape);
      other += magnitude(miss);
    }
    step.other_defects.push_back(other);
  }
  step.estimated_defect = linear_.response(step.defect.row(0));
  return step;
}

}  // namespace setspice::analysis
