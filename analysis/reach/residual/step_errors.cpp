#include "analysis/reach/residual/step_errors.hpp"

#include "analysis/reach/residual/collocation.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

/// Bounds on the defect's shape: its greatest size, and by Cauchy and Schwarz its mean size.
constexpr double defect_peak = 4.064;
constexpr double defect_mean = 0.914;
/// A guess is widened by this factor, and by more each time that it fails.
constexpr double first_inflation = 1.3;
constexpr int most_guesses = 9;
/// A part of a step is halved while its slopes leave this much of an error's fate open, and a half has narrower ones.
constexpr double tolerable_spread = 0.15;
/// That is less by the fourth root of a tolerance below this one.
constexpr double usual_tolerance = 2e-5;
constexpr double narrower_share = 0.6;
/// Where slopes change all the time, it is also halved while they change their loops' gains by this much in it, and by
/// the second share of what they vary by at one instant.
constexpr double tolerable_change = 0.02;
constexpr double change_share = 0.7;
constexpr std::size_t most_parts = 64;
constexpr double shortest_part = 1e-8;
/// If wide slopes make the error grow by this factor, other coordinates are tried.
constexpr double suspect_growth = 1.2;
constexpr double tolerable_feedback = 0.25;
/// An error that dies within the step does not add up over the run, so it counts this much less.
constexpr double least_persistence = 0.03;
/// An error of this many times the states' sizes says nothing.
constexpr double useless = 1e3;
constexpr double tangent_horizons = 1e3;
/// A phase feedback starts at an error of so many tolerances. It takes off at most this much of it in a step, and
/// changes the pace by about the third figure.
constexpr double least_tolerances_for_phase = 10;
constexpr double phase_decay_in_step = 0.3;
constexpr double phase_pace = 0.02;

Interval shares_of(Interval part) { return {(part.low + 1) / 2, (part.high + 1) / 2}; }

}  // namespace

/// The work on one step.
class StepErrors::Pass {
 public:
  Pass(StepErrors& owner, const Step& step, bool may_retime = false)
      : owner_(owner),
        may_retime_(may_retime),
        context_(owner.context_),
        laws_(context_.form->laws()),
        step_(step),
        channels_(context_.form->channels().size()),
        guess_(owner.guesses_.try_emplace(step.part, 2 * channels_).first->second),
        stretch_(context_.monomials->range(step.stretch).magnitude()),
        shifts_(step.argument_errors) {
    for (std::size_t c = 0; c < channels_; ++c) {
      const std::size_t l = context_.form->channels()[c].law;
      impedances_.push_back(step.fits[l].impedance);
      envelopes_.push_back(laws_[l].scaling ? Envelope{}
                                            : (laws_[l].curve ? step.fits[l].sigma : step.arguments[c]).envelope());
    }
  }

  bool advance(Interval part, ErrorSet& errors, ResidualCosts& costs, std::vector<ObservedErrors>& found) {
    Disturbance disturbance{.length = step_.length * part.radius(), .stretch = stretch_, .inputs = inputs_over(part)};
    phase_ = may_retime_ ? phase_for(part, errors) : std::nullopt;
    const bool may_halve = !context_.form->is_linear() && found.size() < most_parts && part.width() > shortest_part;
    if (!may_halve || !is_worth_halving(part, disturbance)) {
      std::optional<Verified> own = advance(part, errors, disturbance, first_horizon(disturbance.length));
      // Modes that take long to part may have nearly parallel vectors, which wide slopes then mix.
      const double before = errors.size();
      if (first_horizon(disturbance.length) == owner_.horizon_ &&
          (!own ||
           (!own->entry.gains->wide.empty() && own->errors->size() > suspect_growth * before + context_.tolerance))) {
        std::optional<Verified> other =
            advance(part, errors, disturbance, std::exp2(2 * std::ceil(std::log2(disturbance.length) / 2)));
        if (other && (!own || other->errors->size() < own->errors->size())) own = std::move(other);
      }
      const bool is_too_long = own && found.size() < most_parts && feeds_back(*own, disturbance.length, before);
      if (own && own->errors->size() < useless && !is_too_long) {
        add_defect(own->entry.gains, part, disturbance);
        add_costs(*own, disturbance, costs);
        errors = std::move(*own->errors);
        found.push_back(observed(part, *own));
        return true;
      }
      if (!is_too_long && (!may_halve || !has_narrower_half(part))) return false;
    }
    return advance({part.low, part.centre()}, errors, costs, found) &&
           advance({part.centre(), part.high}, errors, costs, found);
  }

  std::optional<ObservedErrors> at_end(double side, const ErrorSet& errors, Row drifts) {
    const std::size_t first = context_.form->first_law() - drifts.size();
    const auto drift_of = [&](Row row) { return absolute_dot(drifts, row.subspan(first)); };
    for (std::size_t c = 0; c < channels_; ++c) shifts_[c] += drift_of(step_.part->channels.row(c));
    const Vector inputs = inputs_over({side, side});
    const std::optional<Verified> own =
        verify({side, side}, errors, owner_.horizon_, [&](Verified& trial) { return trial.errors->bounds(inputs); });
    if (!own) return {};
    ObservedErrors found = observed({side, side}, *own);
    for (std::size_t i = 0; i < found.rows.size(); ++i) found.rows[i] += drift_of(step_.part->observed.row(i));
    return found;
  }

 private:
  struct Verified {
    GainCache::Entry entry;
    double horizon = 0;
    ErrorBounds bounds;
    std::optional<ErrorSet> errors;
    double lag = 0;
  };

  std::optional<Verified> advance(Interval part, const ErrorSet& errors, Disturbance& disturbance, double horizon) {
    return verify(part, errors, horizon, [&](Verified& trial) {
      add_defect(trial.entry.gains, part, disturbance);
      return phase_ ? advance_retimed(trial, disturbance) : trial.errors->advance(disturbance);
    });
  }

  /// Where the slopes change all the time, so do the modes, and only those are worth parting that one part tells apart.
  double first_horizon(double length) const { return context_.form->has_composed_laws() ? length : owner_.horizon_; }

  std::optional<PhaseFeedback> phase_for(Interval part, const ErrorSet& errors) const {
    if (errors.size() < least_tolerances_for_phase * context_.tolerance) return {};
    std::optional<PhaseFeedback> phase = phase_feedback(step_, part, errors.gains().basis);
    if (phase)
      phase->row =
          scaled(std::min(phase_decay_in_step / step_.length, phase_pace / errors.reach(phase->row)), phase->row);
    return phase;
  }

  /// With u = pace * (row e), the time runs faster by -u / (1 + u). A bound on that is guessed, like those on the
  /// slopes.
  ErrorBounds advance_retimed(Verified& trial, const Disturbance& disturbance) const {
    constexpr int most_tries = 3;
    const Vector& by_mode = trial.entry.gains->phase_by_mode;
    const auto share_at = [&](const ErrorBounds& bounds) {
      const double u = (1 + stretch_) * dot(by_mode, bounds.modes);
      return u < 0.5 ? u / (1 - u) : infinity;
    };
    double share = share_at(trial.errors->bounds(disturbance.inputs));
    for (int tries = 0; tries < most_tries && share < infinity; ++tries) {
      const double guess = 2 * share + phase_pace / 4;
      ErrorSet errors = *trial.errors;
      ErrorBounds along = errors.advance(disturbance.faster_by(guess));
      share = share_at(along);
      if (!(share < guess)) continue;
      trial.errors = std::move(errors);
      trial.lag = share * (1 + stretch_) * disturbance.length;
      return along;
    }
    return {.rows = {infinity}};
  }

  ObservedErrors observed(Interval part, const Verified& own) const {
    const Vector& rows = own.bounds.rows;
    ObservedErrors found{part, {rows.begin() + static_cast<std::ptrdiff_t>(2 * channels_), rows.end()}, {}, own.lag};
    if (!owner_.gives_tangents_) return found;
    // A variation is wanted to a share of what it decays in the run, so even slow modes are told apart.
    const double horizon = own.entry.gains->wide.empty() ? tangent_horizons * own.horizon : own.horizon;
    found.tangents =
        owner_.cache_.at(*step_.part, impedances_, slopes_over(part, rows, &Curve::tangent_slopes), horizon).gains;
    return found;
  }

  /// As in ErrorGains.
  Vector inputs_over(Interval part) const {
    Vector inputs = shifts_;
    inputs.insert(inputs.end(), step_.law_errors.begin(), step_.law_errors.end());
    for (std::size_t l = 0; l < laws_.size(); ++l) {
      if (!laws_[l].curve) continue;
      const std::size_t c = laws_[l].channels[0];
      const CurveFit& fit = step_.fits[l];
      const Interval sigmas = envelopes_[c].range(shares_of(part));
      inputs[channels_ + l] = std::abs(laws_[l].curve->floor()) * inputs[c];
      inputs[c] = laws_[l].curve->misfit(sigmas, fit.impedance, fit.slope, fit.domain, fit.series, inputs[c]) +
                  fit.remainder / (1 + fit.impedance * fit.slope);
    }
    return inputs;
  }

  void set_formula_slopes(std::size_t l, Interval part, Row distances, std::vector<Interval>& slopes) const {
    const FeedbackLaw& law = laws_[l];
    const auto place = [&](std::size_t c) { return context_.form->channels()[c].argument - law.first_argument; };
    Vector own(law.law->arguments.size());
    for (const std::size_t c : law.channels) own[place(c)] = distances[c];
    const std::vector<Interval> found = law.composed->slopes(step_.formulas[l], shares_of(part), own);
    for (const std::size_t c : law.channels) {
      slopes[c] = found[place(c)];
      if (!slopes[c].is_finite() && distances[c] < step_.arguments[c].magnitude()) owner_.law_without_bound_ = &law;
    }
  }

  /// Of the chords to points within the distances: first of each argument, then of each value.
  std::vector<Interval> slopes_over(Interval part, Row distances,
                                    decltype(&Curve::chord_slopes) of_curve = &Curve::chord_slopes) const {
    std::vector<Interval> slopes(channels_);
    for (std::size_t l = 0; l < laws_.size(); ++l) {
      if (laws_[l].channels.empty()) continue;
      const std::size_t c = laws_[l].channels[0];
      if (laws_[l].scaling) {
        slopes[c] = context_.factors[l].range;
      } else if (laws_[l].curve) {
        slopes[c] = (*laws_[l].curve.*of_curve)(envelopes_[c].range(shares_of(part)).widened(shifts_[c]),
                                                step_.fits[l].impedance, {distances[c], distances[channels_ + c]});
      } else {
        set_formula_slopes(l, part, distances, slopes);
      }
    }
    return slopes;
  }

  template <class Bound>
  std::optional<Verified> verify(Interval part, const ErrorSet& errors, double horizon, const Bound& bound) {
    Vector distances = scaled(first_inflation, guess_);
    double inflation = first_inflation;
    bool has_restarted = false;
    for (int round = 0; round < most_guesses; ++round) {
      Verified own{owner_.cache_.at(*step_.part, impedances_, slopes_over(part, distances), horizon, phase_), horizon};
      if (own.entry.gains) {
        const auto n = static_cast<double>(context_.sizes.size());
        owner_.work_ += 4000 + n * n * (150 + n) + static_cast<double>(own.entry.gains->by_input.entries().size());
        own.errors.emplace(errors).use(own.entry.gains);
        own.bounds = bound(own);
      }
      const bool is_bounded = own.entry.gains && is_finite(own.bounds.rows) && max_norm(own.bounds.rows) < 1e50;
      if (!is_bounded && (std::exchange(has_restarted, true) || max_norm(distances) == 0)) return {};
      if (!is_bounded) {  // the guess may have been of an error that has died
        std::ranges::fill(distances, 0);
        continue;
      }
      const std::vector<Interval> needed = slopes_over(part, own.bounds.rows);
      if (std::ranges::equal(own.entry.slopes, needed,
                             [](const Interval& a, const Interval& b) { return a.contains(b); })) {
        std::copy_n(own.bounds.rows.begin(), guess_.size(), guess_.begin());
        return own;
      }
      inflation *= round < 2 ? 1 : 2;
      for (std::size_t k = 0; k < distances.size(); ++k)
        distances[k] = std::max(distances[k], inflation * own.bounds.rows[k]);
      // A blocking junction's current starts many decades below where it may have to end.
      for (std::size_t c = 0; round >= 2 && c < channels_; ++c)
        distances[channels_ + c] *= own.entry.slopes[c].high < needed[c].high ? std::pow(10.0, round - 1) : 1;
    }
    return {};
  }

  /// Whether the error grows since the modes feed each other within the part. Shorter parts then lose less.
  static bool feeds_back(const Verified& own, double length, double size_before) {
    const ErrorGains& gains = *own.entry.gains;
    if (own.errors->size() < suspect_growth * size_before || own.errors->is_bound_by_energy()) return false;
    for (std::size_t i = 0; i < gains.growth.size(); ++i) {
      const double fed = length * dot(gains.coupling.row(i), own.bounds.modes);
      if (gains.growth[i] * length > -1 && fed > tolerable_feedback * max_norm(own.bounds.modes)) return true;
    }
    return false;
  }

  bool has_narrower_half(Interval part) const {
    const std::vector<Interval> whole = slopes_over(part, guess_);
    for (const Interval half : {Interval{part.low, part.centre()}, Interval{part.centre(), part.high}}) {
      const std::vector<Interval> own = slopes_over(half, guess_);
      for (std::size_t c = 0; c < channels_; ++c) {
        if (own[c].width() < narrower_share * whole[c].width() && matters_[c]) return true;
      }
    }
    return false;
  }

  /// Whether the slopes' change in time, which counts as their spread, adds much to the gain of their loops.
  bool changes_much(Interval part, const ErrorGains& gains, double length) const {
    const std::vector<Interval> instant = slopes_over({part.centre(), part.centre()}, scaled(first_inflation, guess_));
    double by_time = 0;
    double by_rest = 0;
    for (std::size_t c = 0; c < channels_; ++c) {
      double gain = 0;
      for (std::size_t i = 0; i < gains.growth.size(); ++i) {
        gain += gains.direction_sizes(context_.form->channels()[c].law, i) * gains.by_mode(c, i) *
                (gains.growth[i] * length < -3 ? 0.1 : 1) * exponential_integral(gains.growth[i], length);
      }
      by_time += gain * (gains.slopes[c].radius() - instant[c].radius());
      by_rest += gain * instant[c].radius();
    }
    return by_time > tolerable_change && by_time > change_share * by_rest;
  }

  bool is_worth_halving(Interval part, const Disturbance& disturbance) {
    const GainCache::Entry entry =
        owner_.cache_.at(*step_.part, impedances_, slopes_over(part, scaled(first_inflation, guess_)),
                         first_horizon(disturbance.length), phase_);
    matters_.assign(channels_, !entry.gains);
    if (!entry.gains) return false;
    const ErrorGains& gains = *entry.gains;
    for (const std::size_t c : gains.wide) matters_[c] = true;
    double open = 0;
    for (std::size_t i = 0; i < gains.growth.size(); ++i) {
      const bool dies = gains.growth[i] * disturbance.length < -3;
      open = std::max(
          open, (dies ? 0.1 : 1) * gains.corner_spread[i] * exponential_integral(gains.growth[i], disturbance.length));
    }
    const double tolerable = tolerable_spread * std::pow(std::min(1.0, context_.tolerance / usual_tolerance), 0.25);
    if (open > tolerable && has_narrower_half(part)) return true;
    if (context_.has_changing_slopes() && changes_much(part, gains, disturbance.length)) return true;

    // A misfit that is only at one end should not count for the whole part.
    const Vector weights = input_weights(gains, disturbance.length);
    const double cost = dot(weights, disturbance.inputs);
    const auto is_cheaper = [&](Interval half) { return dot(weights, inputs_over(half)) < narrower_share * cost / 2; };
    return cost > context_.tolerance / 2 &&
           (is_cheaper({part.low, part.centre()}) || is_cheaper({part.centre(), part.high}));
  }

  void add_defect(const std::shared_ptr<const ErrorGains>& gains, Interval part, Disturbance& disturbance) {
    if (std::exchange(measured_, gains) != gains) {
      const ComplexMatrix& inverse = gains->basis.inverse;
      const Matrix sizes =
          (step_.defect * ComplexMatrix{inverse.real.transposed(), inverse.imag.transposed()}).absolute();
      modal_defects_.resize(sizes.columns());
      combine_rows(modal_defects_, Vector(sizes.rows(), 1.0), sizes);
      other_defects_ = inverse.absolute() * step_.other_defects;
    }
    if (context_.energy && !energy_defect_) {
      const Matrix rows = step_.defect * context_.energy->greatest.transposed();
      energy_defect_ = 0;
      for (std::size_t term = 0; term < rows.rows(); ++term) *energy_defect_ += two_norm(rows.row(term));
      other_energy_defect_ = two_norm(context_.energy->greatest.absolute() * step_.other_defects);
    }
    // The integral of the shape's size over a part is at most the root of the part's share times that over the whole.
    defect_time_ = step_.length * std::min(defect_peak * part.radius(), defect_mean * std::sqrt(part.radius()));
    disturbance.peaks = scaled(defect_peak, modal_defects_);

    disturbance.integrals = scaled(defect_time_, modal_defects_);
    disturbance.other_defects = step_.other_defects;
    disturbance.energy_integral = defect_time_ * energy_defect_.value_or(0) + disturbance.length * other_energy_defect_;
  }

  /// What a unit of rate in each mode does.
  Vector mode_weights(const ErrorGains& gains, double length) const {
    Vector weights;
    for (const double growth : gains.growth) {
      const double decay = std::min(growth, 0.0);
      weights.push_back(exponential_integral(decay, length) *
                        std::max(least_persistence, std::exp(decay * step_.length)));
    }
    return weights;
  }

  Vector input_weights(const ErrorGains& gains, double length) const {
    const Matrix& inputs = context_.counts_energy() ? gains.energy_inputs : gains.modal_inputs;
    const Vector by_mode = context_.counts_energy() ? Vector(inputs.rows(), length * context_.energy->weight)
                                                    : mode_weights(gains, length);
    Vector weights(inputs.columns());
    for (std::size_t i = 0; i < inputs.rows(); ++i) {
      for (std::size_t k = 0; k < weights.size(); ++k) weights[k] = std::max(weights[k], by_mode[i] * inputs(i, k));
    }
    return weights;
  }

  /// Whether the argument moves more over the step than over the box, and a curve is missed by more than its nodes
  /// leave open.
  bool is_by_length(std::size_t law, Row inputs) const {
    if (laws_[law].scaling || laws_[law].channels.empty()) return false;
    const std::size_t c = laws_[law].channels[0];
    if (!(envelopes_[c].range().width() > 2 * envelopes_[c].width())) return false;
    return !laws_[law].curve ||
           inputs[c] > 2 * laws_[law].curve->resolution(envelopes_[c].range(), step_.fits[law].impedance);
  }

  /// Of the range that a channel's slope is taken over.
  double share_of_box(std::size_t channel, double error) const {
    return envelopes_[channel].width() / (envelopes_[channel].range().width() + 2 * error + 1e-300);
  }

  void add_costs(const Verified& own, const Disturbance& disturbance, ResidualCosts& costs) const {
    const ErrorGains& gains = *own.entry.gains;
    const Vector by_mode = mode_weights(gains, disturbance.length);
    double defect = 0;
    double other = 0;
    double stretched = 0;
    for (std::size_t i = 0; i < by_mode.size(); ++i) {
      defect = std::max(defect, by_mode[i] * defect_mean * modal_defects_[i]);
      other = std::max(other, by_mode[i] * other_defects_[i]);
      stretched = std::max(stretched, by_mode[i] * stretch_ * std::abs(gains.rate[i]) * own.bounds.modes[i]);
    }
    costs.by_length += context_.counts_energy() ? context_.energy->weight * defect_time_ * *energy_defect_ : defect;
    costs.by_truncation += other;
    const double size = max_norm(own.bounds.modes) + 1e-300;
    costs.by_stretch += other;
    costs.stretch_feedback += std::min(1.0, stretched / size);
    const Vector weights = input_weights(gains, disturbance.length);
    const bool is_bound_by_energy = own.errors->is_bound_by_energy();
    for (std::size_t l = 0; l < laws_.size(); ++l) {
      const double weight = weights[channels_ + l];
      double residual = weight * disturbance.inputs[channels_ + l];
      for (const std::size_t c : laws_[l].channels) {
        double by_channel = weights[c] * disturbance.inputs[c];
        if (laws_[l].is_port && is_bound_by_energy) {
          const double added = 2 * disturbance.length * own.bounds.powers[c];
          by_channel =
              std::min(by_channel, context_.energy->weight * added / (own.bounds.energy + std::sqrt(added) + 1e-300));
        }
        residual += by_channel;
        const double fed_back =
            std::min(own.entry.slopes[c].radius() * own.bounds.rows[c], own.bounds.rows[channels_ + c]);
        if (!is_bound_by_energy)
          costs.feedback[l] +=
              std::min(1.0, weight * fed_back / size) * (laws_[l].scaling ? 1 : share_of_box(c, own.bounds.rows[c]));
      }
      costs.weights[l] += weight;
      costs.residuals[l] += residual;
      share_out(l, residual, disturbance.inputs, costs);
    }
  }

  /// Among shorter steps, more terms and a smaller box.
  void share_out(std::size_t l, double residual, Row inputs, ResidualCosts& costs) const {
    if (laws_[l].composed && step_.law_errors[l] > 0) {
      const ComposedLaw::Bounds& formula = step_.formulas[l];
      const double own = residual * formula.error / step_.law_errors[l];
      costs.by_length += own * formula.by_length;
      costs.by_kinks += own * formula.by_kinks;
      costs.by_truncation += own * (1 - formula.by_length - formula.by_kinks);
      residual -= own;
    }
    const bool by_length = is_by_length(l, inputs);
    const CurveFit& fit = step_.fits[l];
    const double truncated =
        laws_[l].curve ? fit.remainder / (1 + fit.impedance * fit.slope) / (inputs[laws_[l].channels[0]] + 1e-300) : 1;
    (by_length ? costs.by_length : costs.by_kinks) += residual * (1 - truncated);
    (by_length ? costs.by_length : costs.by_truncation) += residual * truncated;
    if (laws_[l].curve && !by_length) costs.by_curves += residual;
  }

  StepErrors& owner_;
  bool may_retime_;
  const BoxContext& context_;
  const std::vector<FeedbackLaw>& laws_;
  const Step& step_;
  std::size_t channels_;
  Vector& guess_;
  double stretch_;
  Vector shifts_;  ///< how far the arguments may be from their polynomials
  Vector impedances_;
  std::vector<Envelope> envelopes_;     ///< of each channel's sigma or argument
  std::optional<PhaseFeedback> phase_;  ///< of the part at hand
  std::vector<bool> matters_;           ///< whether a channel's slope is wide in the part at hand

  std::shared_ptr<const ErrorGains> measured_;  ///< whose modes these defects are of
  Vector modal_defects_;
  Vector other_defects_;
  std::optional<double> energy_defect_;
  double other_energy_defect_ = 0;
  double defect_time_ = 0;
};

StepErrors::StepErrors(const BoxContext& context, double horizon, bool gives_tangents)
    : context_(context), cache_(context), horizon_(horizon), gives_tangents_(gives_tangents) {}

std::optional<std::vector<ObservedErrors>> StepErrors::advance(const Step& step, ErrorSet& errors, ResidualCosts& costs,
                                                               bool may_retime) {
  std::vector<ObservedErrors> found;
  law_without_bound_ = nullptr;
  if (!Pass(*this, step, may_retime).advance({-1, 1}, errors, costs, found)) return {};
  return found;
}

std::optional<ObservedErrors> StepErrors::at_end(const Step& step, double side, const ErrorSet& errors, Row drifts) {
  return Pass(*this, step).at_end(side, errors, drifts);
}

}  // namespace setspice::analysis
