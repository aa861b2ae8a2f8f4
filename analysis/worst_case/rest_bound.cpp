// Bounds of a goal over the DC solutions of one cell.

#include <algorithm>

#include "analysis/worst_case/cell_bound.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// A quantity on the solution of one mode.
struct Enclosed {
  AffineForm value;
  std::vector<const SparseRow*> forms;
  Box weights;

  Enclosed(const WorstCaseContext& context, const SweptQuantity& quantity, const RestEnclosure& solution) {
    std::vector<AffineForm> arguments;
    Box ranges;
    for (const std::size_t i : quantity.arguments) {
      const Observable& observable = context.problem.observables[i];
      const bool is_measure = observable.kind == Observable::Kind::measure;
      AffineForm& argument = arguments.emplace_back(is_measure ? AffineForm::of(context.measured[observable.measure])
                                                               : solution(observable.numerator));
      argument.remainder += solution.rounding(observable.numerator);
      if (!is_measure) argument.confine(Interval::all());
      ranges.push_back(argument.range());
      forms.push_back(&observable.numerator);
    }
    value = enclose(quantity.formula, arguments);
    weights = weights_of(quantity, ranges);
    // What the formula adds to the remainders of its arguments is blamed on whatever moves those.
    own_rest_ = value.remainder;
    for (std::size_t i = 0; i < arguments.size(); ++i)
      own_rest_ -= std::abs(weights[i].centre()) * arguments[i].remainder;
    moved_.resize(arguments.empty() ? 0 : std::ranges::max(arguments, {}, [](const AffineForm& form) {
                                            return form.terms.size();
                                          }).terms.size());
    for (const AffineForm& argument : arguments) add_normalised(moved_, argument.terms, 1);
  }

  void add_scores(const RestEnclosure& solution, double weight, Vector& scores) const {
    add_scaled(scores, weight, solution.scores(forms, weights));
    if (!(own_rest_ <= 0)) add_normalised(scores, moved_, weight * (std::isfinite(own_rest_) ? own_rest_ : 1));
  }

 private:
  double own_rest_ = 0;
  Vector moved_;
};

Interval range_on_unresolved(const WorstCaseContext& context, const SweptQuantity& quantity, const RestCell& cell) {
  Box ranges;
  for (const std::size_t i : quantity.arguments) {
    const Observable& observable = context.problem.observables[i];
    ranges.push_back(observable.kind == Observable::Kind::measure ? context.measured[observable.measure]
                                                                  : (*cell.ranges)[i]);
  }
  return enclose(quantity.formula, ranges);
}

double bound_unresolved(const WorstCaseContext& context, const Goal& goal, const RestCell& cell) {
  const Interval range = range_on_unresolved(context, goal.quantity, cell);
  if (goal.kind == Goal::Kind::value) return range.high;
  if (goal.kind == Goal::Kind::slope) return infinity;
  const bool is_out = goal.kind == Goal::Kind::position ? range.high < 0 : range.low > 0;
  return is_out ? -infinity : cell.box[*context.problem.axis].reach(goal.direction);
}

class ModeBounds {
 public:
  ModeBounds(const WorstCaseContext& context, const Goal& goal, RestSolver& solver, const RestCell& cell)
      : context_(context), goal_(goal), solver_(solver), cell_(cell), gradient_(cell.box.size(), Interval::none()) {
    result_.bound = -infinity;
    result_.scores.resize(cell.box.size());
  }

  void add(const CellEnclosure::Mode& mode) {
    const Enclosed own(context_, goal_.quantity, mode.solution);
    const std::vector<Selector>& selectors = context_.problem.equations.model().selectors;
    const auto is_corner = [&](const CellEnclosure::OpenGuard& guard) {
      return cell_.kind == RestCell::Kind::only && !selectors[guard.selector].jumps;
    };
    may_pin_ = may_pin_ && std::ranges::all_of(mode.open, is_corner);
    const std::vector<Interval> gradient = mode.solution.gradient(own.forms, own.weights);
    for (std::size_t j = 0; j < gradient.size(); ++j)
      gradient_[j].include(std::isnan(gradient[j].width()) ? Interval::all() : gradient[j]);

    if (goal_.kind == Goal::Kind::slope) {
      result_.bound = std::max(result_.bound, gradient_[*context_.problem.axis].high);
      add_normalised(result_.scores, own.value.terms, own.value.remainder);
      own.add_scores(mode.solution, 1, result_.scores);
    } else if (goal_.kind == Goal::Kind::value) {
      add_value(mode, own);
    } else if (goal_.kind == Goal::Kind::position) {
      add_position(mode, own.value, &own);
    } else {
      add_jumps(mode, own);
    }
  }

  CellBound finish() {
    Box face = cell_.box;
    const bool is_plain = goal_.kind == Goal::Kind::position || (goal_.kind == Goal::Kind::value && !goal_.crossing);
    for (std::size_t j = 0; is_plain && may_pin_ && j < face.size(); ++j) {
      if (face[j].width() == 0 || (goal_.kind == Goal::Kind::position && j == context_.problem.axis)) continue;
      const Interval& slope = gradient_[j];
      if (slope.low < 0 && slope.high > 0) continue;
      face[j].low = face[j].high = slope.high > 0 ? face[j].high : slope.low < 0 ? face[j].low : face[j].centre();
      result_.face.emplace();
    }
    if (result_.face) result_.face = std::move(face);
    return std::move(result_);
  }

 private:
  /// The objective, less multiples of the guards, which are <= 0 wherever the mode applies.
  void add_bound(const CellEnclosure::Mode& mode, AffineForm objective, double known,
                 const CellEnclosure::OpenGuard* except = nullptr) {
    known = std::min(known, objective.bounds.high);
    const double size = objective.radius() + 1e-9 * std::abs(objective.centre) + 1e-100;
    Vector inwards(cell_.box.size());
    for (const CellEnclosure::OpenGuard& guard : mode.open) {
      if (&guard == except) continue;
      const AffineForm room = -1 * guard.excess;
      objective = objective + best_multiplier(objective, room) * room;
      known = std::min(known, objective.bounds.high);
      const SparseRow* const form = &guard.row->excess;
      const Interval unit{1, 1};
      add_normalised(result_.scores, mode.solution.scores({&form, 1}, {&unit, 1}),
                     size * guard.excess.remainder / guard.excess.radius());
      add_normalised(result_.scores, room.terms, size / 20);
      add_scaled(inwards, 1 / room.radius(), room.terms);
    }
    result_.bound = std::max(result_.bound, known);
    objective.terms.resize(cell_.box.size());
    add_candidate(mode, objective.terms, objective.centre + sum_norm(objective.terms));
    if (!mode.open.empty()) add_candidate(mode, inwards, known);
  }

  void add_candidate(const CellEnclosure::Mode& mode, Vector direction, double value) {
    for (double& z : direction) z = z == 0 ? 0 : std::copysign(1.0, z);
    result_.candidates.push_back({std::move(direction), value, mode.solution.centre()});
  }

  void add_value(const CellEnclosure::Mode& mode, const Enclosed& own) {
    AffineForm objective = own.value;
    if (goal_.crossing) {
      const Enclosed crossing(context_, *goal_.crossing, mode.solution);
      if (!crossing.value.bounds.contains(0)) return;
      const double multiplier =
          best_multiplier(objective, crossing.value) - best_multiplier(objective, -1 * crossing.value);
      objective = objective + multiplier * crossing.value;
      crossing.add_scores(mode.solution, std::abs(multiplier), result_.scores);
      add_normalised(result_.scores, crossing.value.terms, objective.remainder / 4);
    }
    own.add_scores(mode.solution, 1, result_.scores);
    add_bound(mode, objective, own.value.bounds.high);
  }

  /// Where the constraint is >= 0.
  void add_position(const CellEnclosure::Mode& mode, const AffineForm& constraint, const Enclosed* source,
                    const CellEnclosure::OpenGuard* guard = nullptr) {
    if (constraint.bounds.high < 0) return;
    const AffineForm position = position_on(cell_.box, *context_.problem.axis, goal_.direction);
    const double multiplier = best_multiplier(position, constraint);
    Vector scores(cell_.box.size());
    if (source != nullptr) source->add_scores(mode.solution, 1, scores);
    add_normalised(scores, constraint.terms, constraint.remainder);
    add_normalised(result_.scores, scores, position.radius() + 1e-100);
    result_.scores[*context_.problem.axis] += multiplier == 0 ? position.radius() / 2 : 0;
    add_bound(mode, position + multiplier * constraint, position.bounds.high, guard);
  }

  /// A branch ends where a law jumps, or where it meets one whose Jacobian has the other sign.
  bool ends_at(const CellEnclosure::Mode& mode, const CellEnclosure::OpenGuard& guard) const {
    const SparseEquations& equations = context_.problem.equations;
    const Selector& selector = equations.model().selectors[guard.selector];
    if (selector.jumps || selector.hysteretic || equations.has_nonlinear_laws()) return true;
    RestPoint guess = mode.solution.centre();
    guess.segments[guard.selector] = guard.row->guard->next;
    const std::optional<RestPoint> beyond = solver_.on_segments(centre_of(cell_.box), std::move(guess));
    if (!beyond) return true;
    const RestEnclosure next(equations, cell_.box, *beyond);
    return !next.is_proved() || next.orientation() != goal_.orientation;
  }

  void add_jumps(const CellEnclosure::Mode& mode, const Enclosed& own) {
    const std::size_t axis = *context_.problem.axis;
    const bool has_start = cell_.box[axis].reach(goal_.direction) >= goal_.window.reach(goal_.direction);
    if (own.value.bounds.low > 0 || (mode.solution.orientation() != goal_.orientation && !has_start)) return;
    if (mode.solution.orientation() != goal_.orientation) return add_position(mode, {}, nullptr);
    add_position(mode, own.value, &own);
    for (const CellEnclosure::OpenGuard& guard : mode.open) {
      if (ends_at(mode, guard)) add_position(mode, guard.excess, nullptr, &guard);
    }
  }

  const WorstCaseContext& context_;
  const Goal& goal_;
  RestSolver& solver_;
  const RestCell& cell_;
  Box gradient_;
  bool may_pin_ = true;
  CellBound result_;
};

}  // namespace

CellBound bound_at_rest(const WorstCaseContext& context, const Goal& goal, RestSolver& solver, RestCell& cell) {
  if (cell.kind == RestCell::Kind::unresolved) return {bound_unresolved(context, goal, cell)};
  CellEnclosure enclosure(context.problem.equations, solver, cell);
  if (!enclosure.is_proved) {
    const bool is_position = goal.kind == Goal::Kind::position || goal.kind == Goal::Kind::jump;
    return {is_position ? cell.box[*context.problem.axis].reach(goal.direction) : infinity,
            std::move(enclosure.scores)};
  }
  ModeBounds bounds(context, goal, solver, cell);
  for (const CellEnclosure::Mode& mode : enclosure.modes) bounds.add(mode);
  return enclosure.modes.empty() ? CellBound{-infinity} : bounds.finish();
}

}  // namespace setspice::analysis
