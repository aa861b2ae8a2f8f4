#include "analysis/reach/residual/enclosure.hpp"

#include "analysis/reach/residual/simplification.hpp"
#include "analysis/reach/residual/step_control.hpp"
#include "analysis/reach/residual/variations.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

/// So many tries of a step are given up at once if the laws are not met at the centre.
constexpr std::size_t most_early_rejections = 5;
/// A step whose error has no bound is shortened so often before the run ends.
constexpr int most_failures = 8;
/// It also ends if so many steps cover less than this share of it.
constexpr std::size_t steps_between_looks = 200;
constexpr double least_progress = 1e-6;
/// The run ends when its error is this many times the states' sizes, or in a linear circuit whose bounds still suffice,
/// the second figure.
constexpr double greatest_error = 1.5;
constexpr double greatest_harmless_error = 100;
/// Beyond this error, what it does to the slopes hides its cause.
constexpr double telling_error = 0.1;
/// From this error on, steps that keep failing are not tried again.
constexpr double failing_error = 0.02;
/// Ringing is dropped again only after so many radians.
constexpr double radians_between_drops = 100;
constexpr std::size_t recorded_parts = 4;
/// What the parts count, times this, is about nanoseconds.
constexpr double time_per_work = 2.5;

Vector padded_to(Vector polynomial, std::size_t size) {
  polynomial.resize(size);
  return polynomial;
}

bool suits_retiming(const ResidualProblem& problem, const BoxContext& context) {
  return problem.period == nullptr && !problem.form->is_linear() && !context.energy;
}

/// The invariant: at each instant of the approximation, each trajectory's states at its own time there differ from it
/// by a member of the error set. All earlier times have been shown, but for the window around a pending event.
class Run {
 public:
  Run(const ResidualProblem& problem, BoxContext& context, StepObserver& observer, ResidualRun& result)
      : problem_(problem),
        form_(*problem.form),
        monomials_(*problem.monomials),
        context_(context),
        observer_(observer),
        result_(result),
        drives_(context, problem.stop, problem.period != nullptr ? problem.period->end : Vector{}),
        approximator_(context, drives_),
        step_errors_(context, problem.stop / 4, has_variations()),
        errors_(context),
        control_(problem.stop, problem.tolerance) {}

  void start_from(const PolynomialStart& start) {
    now_ = {start.states, Vector(monomials_.size())};
    for (std::size_t k = 0; k < start.errors.rows(); ++k) errors_.add(start.errors.row(k));
    errors_.add_box(start.radii);
    segments_ = form_.switches_of(start.segments);
    if (has_variations()) variations_.emplace(context_, problem_.period->directions);
  }

  /// Throws an EnclosureFailure.
  void follow(const Budget& budget) {
    std::size_t steps = 0;
    double last_look = 0;
    enter_mode();
    const Segments first = segments_;
    while (problem_.period != nullptr ? !drives_.has_ended() : earliest() < problem_.stop * (1 - 1e-14)) {
      result_.covered = earliest();
      if (observer_.is_done(result_.covered, errors_.size())) return;
      if (result_.work > problem_.most_work) throw EnclosureFailure("the enclosure takes too many steps");
      if (budget.is_spent()) throw EnclosureFailure(budget.reason());
      if (++steps % steps_between_looks == 0 &&
          now_.time[0] - std::exchange(last_look, now_.time[0]) < least_progress * problem_.stop)
        throw EnclosureFailure(trouble_.empty() ? "the steps become too short" : trouble_);
      result_.could_retime = result_.could_retime || (suits_retiming(problem_, context_) && drives_.are_constant());
      move_on(take_step());
    }
    if (problem_.period != nullptr) return end_period(first);
    // The values just after a jump at the very end belong to the run.
    if (!crossed_.empty() || last_was_break_) take_step();
    result_.covered = infinity;
  }

 private:
  /// A step with its errors, before it is taken.
  struct Trial {
    ErrorSet errors;
    std::optional<EventWindow> window;
    std::vector<ObservedErrors> observed;
    ResidualCosts costs;
    std::vector<bool> holds;
  };

  bool has_variations() const { return problem_.period != nullptr && problem_.period->directions.real.rows() > 0; }

  void end_period(const Segments& first) {
    if (event_ || segments_ != first) throw EnclosureFailure("a switch changes at the very end of the period");
    PeriodEnd& end = result_.end.emplace(PeriodEnd{now_.states, {}, std::move(rates_)});
    const Matrix& probes = problem_.period->probes;
    for (std::size_t i = 0; i < probes.rows(); ++i) end.errors.push_back(errors_.reach(probes.row(i)));
    if (variations_) end.variations = variations_->reach(problem_.period->complex_probes);
    result_.covered = infinity;
  }

  void advance_variations(const Step& step, const Trial& trial) {
    if (trial.window) variations_->cross(*event_, step, *trial.window);
    variations_->advance(step, trial.observed);
    rates_.clear();
    for (std::size_t i = 0; step.ends_at_break && i < form_.states(); ++i) {
      const StepPolynomial rate = step.observe(part_->rates.row(i));
      rates_.push_back(
          monomials_.range(rate.at(1)).widened(rate.remainder + trial.observed.back().rows[part_->first_rate() + i]));
    }
  }

  bool notes_sources() const { return !observer_.has_fallen_short() && result_.sources.greatest_error < telling_error; }

  /// A pending event may have come at any time of its step, which is stretched to less than twice its length.
  double earliest() const { return monomials_.range(now_.time).low - lag_ - (event_ ? 2 * event_->length : 0); }

  /// Walks from guard to guard at the centre. The steps then show that all trajectories are in the mode where it ends.
  /// That is enough unless a switch remembers, for then the way there counts too.
  void enter_mode() {
    const std::size_t most_moves = 4 + 4 * segments_.size();
    for (std::size_t moves = 0; moves < most_moves; ++moves) {
      part_ = form_.part(segments_);
      if (part_ == nullptr) throw EnclosureFailure("the circuit's equations have no single solution");
      const Vector centre = approximator_.begin(*part_, now_);
      holds_.assign(part_->guards(), false);
      std::optional<std::size_t> broken;
      for (std::size_t g = 0; g < part_->guards() && !broken; ++g) {
        const int sign = crossed_.empty() ? 0 : parallel_sign(part_->mode->guards.row(g), crossed_);
        const Interval range = sign == 0 ? guard_range(g) : Interval::all();
        holds_[g] = sign < 0 || range.high <= 0;
        if (sign > 0 ||
            (sign == 0 && GuardReading(*part_, g, centre, now_.time[0]).is_broken(part_->mode->exits[g].strict)))
          broken = g;
        if (sign == 0 && form_.remembers(part_->mode->exits[g].selector) && range.low < 0 && range.high > 0)
          throw EnclosureFailure("a switch with memory may be in either state");
      }
      if (!broken) return;
      if (event_ && form_.has_memory() && parallel_sign(part_->mode->guards.row(*broken), crossed_) == 0)
        throw EnclosureFailure("one switch moves another in a circuit with memory");
      segments_ = beyond(form_.model(), *part_, *broken, segments_);
    }
    throw EnclosureFailure("a switch chatters");
  }

  /// For all trajectories, now.
  Interval guard_range(std::size_t guard) const {
    if (has_law(form_, *part_, guard)) return Interval::all();
    const Row row = part_->mode->guards.row(guard);
    StepPolynomials point;
    for (const Vector& state : now_.states) point.emplace_back(state, monomials_);
    for (const Vector& constant : context_.constants) point.emplace_back(constant, monomials_);
    std::ranges::move(drives_.at({now_.time, monomials_}), std::back_inserter(point));
    return combination(row.first(point.size()), point, Vector(point.size())).range().widened(errors_.reach(row));
  }

  /// Whether its times run forwards, and stop at the next break.
  bool keeps_time(const Step& step) const {
    if (!(monomials_.range(step.stretch).magnitude() < 1)) return false;
    if (drives_.next_break()[0] == infinity) return true;
    Vector left = padded_to(drives_.next_break(), monomials_.size());
    add_scaled(left, -1, step.time.at(1));
    const Interval range = monomials_.range(left);
    return step.ends_at_break ? range.magnitude() <= 1e-14 * drives_.next_break()[0] : range.low >= 0;
  }

  std::optional<Trial> check(const Step& step) {
    Trial trial{errors_, {}, {}, ResidualCosts(form_.laws().size()), holds_};
    const auto fail = [this](std::string trouble) {
      trouble_ = std::move(trouble);
      return std::nullopt;
    };
    if (!keeps_time(step) ||
        (event_ && !(trial.window = cross(context_, drives_, step_errors_, *event_, step, trial.errors))))
      return fail("the trajectories switch at times that are too far apart");
    std::optional<std::vector<ObservedErrors>> observed =
        step_errors_.advance(step, trial.errors, trial.costs, context_.retimes && drives_.are_constant());
    if (const FeedbackLaw* law = step_errors_.law_without_bound(); !observed && law != nullptr)
      return fail("the set may leave the domain of the law of " + law->law->name);
    if (!observed) return fail("the bounds grow without limit");
    if (!keeps_guards(form_, step, *observed, trial.holds))
      return fail("a switch may change for some trajectories and not for others");
    trial.observed = std::move(*observed);
    return trial;
  }

  bool merges(const Step& step, const ResidualCosts& costs) {
    if (event_) return false;
    const std::optional<ResidualCosts> own =
        merge_at_knee(context_, approximator_, step, costs, drives_.next_break()[0] - now_.time[0], now_, errors_);
    if (!own) return false;
    control_.add_cost(own->by_kinks);
    if (notes_sources()) result_.sources.add(context_, step, *own);
    approximator_.begin(*part_, now_);
    return true;
  }

  void simplify_ringing() {
    if (!context_.energy || now_.time[0] < next_drop_) return;
    const double left = std::min(drives_.next_break()[0], problem_.stop) - now_.time[0];
    const std::vector<std::size_t> modes =
        ringing_modes(errors_.gains(), left, drives_.longest_step(now_.time[0]), problem_.greatest_phase_spread);
    if (modes.empty()) return;
    next_drop_ = now_.time[0] + std::min(left, radians_between_drops / std::abs(errors_.gains().rate[modes[0]]));
    result_.sources.add_ringing(context_, drop_ringing(context_, approximator_, *part_, modes, now_, errors_));
  }

  Step take_step() {
    context_.tolerance = control_.begin(drives_.longest_step(now_.time[0]), errors_.size());
    bool has_merged = false;
    for (int failures = 0;;) {
      std::optional<Step> step = approximator_.step(control_.length(), control_.rejections() < most_early_rejections);
      const double length = step ? step->length : control_.length();
      const bool is_checked = step && control_.passes_estimate(*step);
      std::optional<Trial> trial = is_checked ? check(*step) : std::nullopt;
      result_.work =
          time_per_work * (approximator_.work() + step_errors_.work() + (variations_ ? variations_->work() : 0));
      if (trial && control_.passes(*step, trial->costs)) {
        if (!has_merged && (has_merged = merges(*step, trial->costs))) continue;
        control_.accept(*step, trial->costs);
        take(*step, std::move(*trial));
        return std::move(*step);
      }
      if (!step) trouble_ = "the circuit's equations have no single solution";
      if (control_.is_shortest(length) || (is_checked && !trial && ++failures == most_failures))
        throw EnclosureFailure(trouble_);
      if (!step || (is_checked && !trial)) control_.fail();
      if (control_.keeps_failing() && errors_.size() > failing_error) throw EnclosureFailure(trouble_);
      control_.reject(length);
    }
  }

  StepPolynomials outputs_of(const Step& step) const {
    StepPolynomials outputs;
    for (std::size_t i = 0; i < form_.outputs(); ++i) outputs.push_back(step.observe(step.part->observed.row(i)));
    return outputs;
  }

  void show_window(const Step& step, double side, double reach, const Vector& errors) {
    OutputStep shown{{step.time.at(side), monomials_}, outputs_of(step), {errors}};
    shown.time.terms[0][1] = reach;
    shown.time.widen(lag_);
    for (StepPolynomial& output : shown.outputs) {
      const double remainder = output.remainder;
      (output = {output.at(side), monomials_}).widen(remainder);
    }
    observer_.see(shown);
  }

  void take(const Step& step, Trial trial) {
    if (variations_) advance_variations(step, trial);
    if (trial.window) {
      show_window(*event_, 1, trial.window->reach, trial.window->errors[0]);
      show_window(step, -1, trial.window->reach, trial.window->errors[1]);
    }
    event_.reset();
    OutputStep shown{step.time, outputs_of(step), std::vector(recorded_parts, Vector(form_.outputs())), &segments_};
    for (const ObservedErrors& own : trial.observed) lag_ += own.lag;
    shown.time.widen(lag_);
    for (const auto& [part, rows, tangents, lag] : trial.observed) {
      for (std::size_t k = 0; k < recorded_parts; ++k) {
        const Interval own =
            Interval::around((2.0 * static_cast<double>(k) + 1) / recorded_parts - 1, 1.0 / recorded_parts);
        for (std::size_t i = 0; part.low < own.high && part.high > own.low && i < form_.outputs(); ++i)
          shown.errors[k][i] = std::max(shown.errors[k][i], rows[i]);
      }
    }
    errors_ = std::move(trial.errors);
    holds_ = std::move(trial.holds);
    if (notes_sources()) {
      result_.sources.add(context_, step, trial.costs);
      result_.sources.greatest_error = std::max(result_.sources.greatest_error, errors_.size());
    }
    if (errors_.size() < telling_error) result_.sources.add_term_scores(context_, step, trial.costs);
    observer_.see(shown);
  }

  void pass_break() {
    now_.time = padded_to(drives_.next_break(), monomials_.size());
    const StepPolynomials jumps = drives_.pass_break();
    const Matrix& moves = form_.system().state_jumps();
    Vector radii(form_.states());
    for (std::size_t i = 0; moves.rows() > 0 && i < radii.size(); ++i) {
      const StepPolynomial move =
          combination(moves.row(i).subspan(moves.rows(), jumps.size()), jumps, Vector(jumps.size()));
      add_scaled(now_.states[i], 1, move.at(0));
      radii[i] = move.remainder;
    }
    errors_.add_box(radii);
  }

  void move_on(Step step) {
    approximator_.accept();
    for (std::size_t i = 0; i < now_.states.size(); ++i) now_.states[i] = step.point[i].at(1);
    now_.time = padded_to(step.time.at(1), monomials_.size());
    if (errors_.size() >
        (observer_.has_fallen_short() || !form_.is_linear() ? greatest_error : greatest_harmless_error))
      throw EnclosureFailure("the bounds grow without limit");
    const bool is_event = step.crossing && step.crossing->kind == Crossing::Kind::guard;
    last_was_break_ = step.ends_at_break;
    crossed_.clear();
    if (step.ends_at_break) pass_break();
    if (is_event) note_event(std::move(step));
    if (is_event || last_was_break_) return enter_mode();
    approximator_.begin(*part_, now_);
    simplify_ringing();
  }

  /// If only the sources count and all trajectories meet the guard together, none is early or late.
  void note_event(Step step) {
    const std::size_t guard = step.crossing->index;
    if (has_law(form_, *part_, guard))
      throw EnclosureFailure("a switch is controlled through a nonlinear or uncertain part");
    const Row row = part_->mode->guards.row(guard);
    crossed_.assign(row.begin(), row.end());
    const StepPolynomial value = step.observe(row);
    const double miss = monomials_.range(value.at(1)).magnitude() + value.remainder + errors_.reach(row);
    const Interval rate = monomials_.range(step.observe(part_->observed.row(part_->guard_rate(guard))).at(1));
    if (is_clocked(form_, *part_, guard) && miss <= 1e-12 * std::max(now_.time[0], step.length) * rate.low) return;

    event_ = std::move(step);
  }

  const ResidualProblem& problem_;
  const FeedbackForm& form_;
  const Monomials& monomials_;
  BoxContext& context_;
  StepObserver& observer_;
  ResidualRun& result_;
  Drives drives_;
  Approximator approximator_;
  StepErrors step_errors_;

  Instant now_;
  double lag_ = 0;  ///< each trajectory's own time is within this of the polynomial
  ErrorSet errors_;
  StepControl control_;
  std::optional<Variations> variations_;
  std::vector<Interval> rates_;  ///< with variations: of the states, before the last break
  Segments segments_;
  const LinearPart* part_ = nullptr;
  std::vector<bool> holds_;    ///< as for `keeps_guards`
  Vector crossed_;             ///< the guard that the last step ended at
  std::optional<Step> event_;  ///< that step, until the error has been carried over the guard

  bool last_was_break_ = false;
  double next_drop_ = 0;
  std::string trouble_;
};

}  // namespace

ResidualRun enclose_by_residuals(const ResidualProblem& problem, const PolynomialStart& start, StepObserver& observer,
                                 const Budget& budget) {
  const FeedbackForm& form = *problem.form;
  ResidualRun result{.covered = 0, .sources = ErrorSources(*problem.monomials)};
  try {
    const LinearPart* part = form.part(form.switches_of(start.segments));
    if (part == nullptr) throw EnclosureFailure("the circuit's equations have no single solution");
    BoxContext context(form, *part, *problem.monomials, problem.sizes, start.constants);
    context.retimes = problem.retimes && suits_retiming(problem, context);
    Run run(problem, context, observer, result);
    run.start_from(in_own_states(context, start));
    run.follow(budget);
  } catch (const EnclosureFailure& failure) {
    result.trouble = failure.what();
  }
  return result;
}

bool is_passive(const FeedbackForm& form, const Monomials& monomials, const PolynomialStart& start) try {
  const LinearPart* part = form.part(form.switches_of(start.segments));
  return part != nullptr && std::ranges::count(form.system().structure().clocked, false) == 0 &&
         BoxContext(form, *part, monomials, Vector(form.states(), 1.0), start.constants).energy;
} catch (const EnclosureFailure&) {
  return false;
}

}  // namespace setspice::analysis
