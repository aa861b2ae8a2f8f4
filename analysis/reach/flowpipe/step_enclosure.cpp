#include "analysis/reach/flowpipe/step_enclosure.hpp"

#include "analysis/reach/flowpipe/state_bounds.hpp"
#include "pwa/taylor/law_loop.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The difference that other modes make to the rates: a range along each of some directions. Each direction is 1 at its
/// own state and 0 at those of the earlier ones.
struct StateCombination {
  std::vector<const CachedMode*> cells;
  std::vector<std::size_t> states;
  std::vector<Vector> directions;
  std::vector<Interval> ranges;
};

/// The directions are columns of the differences of the matrices, largest first, and then whatever states are left.
StateCombination blend_of(const ActiveModes& active_modes, const ModeView& reference, const EnclosureContext& setting) {
  const std::size_t n = setting.states;
  StateCombination blend;
  std::vector<Vector> columns;
  for (const ModeVisit& stay : active_modes.stays) {
    blend.cells.push_back(stay.view.cell);
    for (std::size_t j = 0; j < reference.point.sizes.size(); ++j) {
      Vector column(n);
      for (std::size_t i = 0; i < n; ++i)
        column[i] =
            (stay.view.mode().rates(i, j) - reference.mode().rates(i, j)) * reference.point.sizes[j] / setting.sizes[i];
      if (max_norm(column) > 0) columns.push_back(std::move(column));
    }
  }
  for (double largest = 0; !columns.empty();) {
    const Vector best = *std::ranges::max_element(columns, {}, [](const Vector& c) { return max_norm(c); });
    largest = std::max(largest, max_norm(best));
    if (max_norm(best) <= 1e-13 * largest) break;
    const std::size_t pivot = std::ranges::max_element(best, {}, [](double x) { return std::abs(x); }) - best.begin();
    for (Vector& column : columns) {
      add_scaled(column, -column[pivot] / best[pivot], best);
      column[pivot] = 0;
    }
    Vector& direction = blend.directions.emplace_back(n);
    for (std::size_t i = 0; i < n; ++i) direction[i] = best[i] / best[pivot] * setting.sizes[i] / setting.sizes[pivot];
    blend.states.push_back(pivot);
  }
  for (std::size_t i = 0; i < n; ++i) {
    if (std::ranges::count(blend.states, i) > 0) continue;
    blend.states.push_back(i);
    blend.directions.emplace_back(n)[i] = 1;
  }
  blend.ranges.resize(n);
  return blend;
}

class StepEncloser {
 public:
  StepEncloser(ModeCache& mode_cache, const StepRequest& request, double duration, double enough)
      : mode_cache_(mode_cache),
        setting_(mode_cache.setting()),
        request_(request),
        set_(request.piece->set),
        n_(setting_.states),
        width_(set_.columns.columns()),
        enough_(enough),
        first_(width_),
        step_enclosure_{duration, set_.row(n_) + TaylorModel::ramp(duration)},
        externals_(setting_, *request.unknowns, *request.piece, step_enclosure_.time, first_) {}

  /// Invariant: once `is_valid`, `residuals_` and `blend_.ranges` hold the true disturbances of every trajectory over
  /// the step. It is first set when the tube that they give implies disturbances within them. After that they are only
  /// replaced by what a valid tube implies, and a new set of modes clears it. Nothing is returned unless it is set.
  StepEnclosure run() {
    constexpr int most_rounds = 12;
    refer_to(choose_reference());
    const bool has_laws = !setting_.slopes.empty();
    bool tracks_modes = !has_laws || request_.views->size() > 1;
    bool is_valid = false;
    for (int round = 0, polished = 0; round < most_rounds; ++round) {
      move();
      ModeView view = look();
      if (round == 0 && has_laws) mode_cache_.linearise(view);
      TaylorModels residuals = residuals_in(view);
      Vector margins(residuals.size());
      bool fits = round > 0 || !has_laws;
      for (std::size_t k = 0; k < residuals.size(); ++k) {
        TaylorModel folded = residuals[k];
        folded.fold(width_);
        fits = fits_within(folded, residuals_[k], width_, margins[k]) && fits;
      }
      tracks_modes = tracks_modes || fits;
      std::vector<Interval> ranges = blend_.ranges;
      if (tracks_modes) {
        step_enclosure_.active_modes = active_modes_of(
            mode_cache_, view,
            {&request_.piece->modes, step_enclosure_.duration, request_.is_sampled, request_.has_gentle_guard_exits},
            step_enclosure_.symbols);
        if (!is_valid && finds_better_reference()) continue;
        if (is_new(step_enclosure_.active_modes)) {
          blend_ = blend_of(step_enclosure_.active_modes, view, setting_);
          fits = is_valid = false;
        }
        find_state_bounds();
        ranges = differences(view, residuals);
        for (std::size_t i = 0; i < ranges.size(); ++i) fits = fits && blend_.ranges[i].contains(ranges[i]);
      }
      is_valid = is_valid || fits;
      for (TaylorModel& residual : residuals) residual.fold(width_);
      if (is_valid && step_enclosure_.error <= enough_) return finish();
      const double before = disturbance();
      residuals_ = std::move(residuals);
      if (!is_valid) {
        for (std::size_t k = 0; k < margins.size(); ++k) residuals_[k].widen(margins[k]);
        for (std::size_t i = 0; i < ranges.size(); ++i) blend_.ranges[i].include(1.2 * ranges[i]);
        continue;
      }
      blend_.ranges = std::move(ranges);
      if (disturbance() < before / 4 && ++polished <= 2 && round + 1 < most_rounds) continue;
      if (disturbance() < before) improve_end();
      return finish();
    }
    throw EnclosureFailure("no enclosure of a step was found");
  }

 private:
  /// Whether the first is so much stiffer that a disturbance of it could not be bounded.
  bool is_stiffer(const ModeView& a, const ModeView& b) const {
    return mode_cache_.pace(a) * step_enclosure_.duration > 0.5 && mode_cache_.pace(a) > 2 * mode_cache_.pace(b);
  }

  /// The mode that holds the centre, unless another is softer.
  const ModeView& choose_reference() const {
    const std::vector<ModeView>& views = *request_.views;
    const ModeView* best = &*std::ranges::min_element(views, {}, [](const ModeView& view) {
      double excess = -infinity;
      for (const TaylorModel& guard : view.guards)
        excess = std::max(excess, guard.centre() / (guard.radius() + 1e-300));
      return excess;
    });
    for (const ModeView& view : views) best = &view != best && is_stiffer(*best, view) ? &view : best;
    return *best;
  }

  bool finds_better_reference() {
    const auto& stays = step_enclosure_.active_modes.stays;
    const auto own = std::ranges::find(stays, reference_, [](const ModeVisit& stay) { return stay.view.cell; });
    const auto softer = std::ranges::find_if(stays, [&](const ModeVisit& stay) {
      return own != stays.end() && &stay != &*own && is_stiffer(own->whole_view(), stay.whole_view());
    });
    if (softer == stays.end()) return false;
    refer_to(softer->whole_view());
    return true;
  }

  void refer_to(const ModeView& view) {
    reference_ = view.cell;
    if (!reference_->linear) mode_cache_.linearise(view);
    residuals_ = residuals_in(view);
    for (TaylorModel& residual : residuals_) residual = residual.polynomial(width_);
    blend_ = {{reference_}};
  }

  bool is_new(const ActiveModes& active_modes) const {
    return std::ranges::any_of(active_modes.stays, [&](const ModeVisit& stay) {
      return std::ranges::count(blend_.cells, stay.view.cell) == 0;
    });
  }

  /// v = p - J a
  TaylorModels residuals_in(const ModeView& view) const {
    const Matrix& J = reference_->linear->J;
    TaylorModels residuals;
    for (std::size_t k = 0; k < J.rows(); ++k)
      residuals.push_back(view.point.values[setting_.system->layout().moving() + k] -
                          combination(J.row(k), view.laws.arguments));
    return residuals;
  }

  /// The size of what is only known as a range, over the step.
  double disturbance() const {
    const Matrix& columns = reference_->linear->columns;
    Vector sum(n_);
    const auto add = [&](Row direction, double radius) {
      for (std::size_t i = 0; i < n_; ++i) sum[i] += std::abs(direction[i]) * radius / setting_.sizes[i];
    };
    for (std::size_t k = 0; k < residuals_.size(); ++k)
      add(columns.row(externals_.sources().size() + k), residuals_[k].remainder());
    for (std::size_t i = 0; i < blend_.ranges.size(); ++i) add(blend_.directions[i], blend_.ranges[i].radius());
    return max_norm(sum);
  }

  StepSolution motion(NoiseSymbols& symbols) {
    const Matrix& columns = reference_->linear->columns;
    const TaylorModels& sources = externals_.sources();
    std::vector<ForcingTerm> forcing_terms;
    for (std::size_t j = 0; j < columns.rows(); ++j) {
      const TaylorModel& value = j < sources.size() ? sources[j] : residuals_[j - sources.size()];
      const bool is_input = n_ + j >= setting_.first_input && n_ + j < setting_.system->layout().states();
      if (max_norm(columns.row(j)) > 0)
        forcing_terms.push_back({{columns.row(j).begin(), columns.row(j).end()}, value, is_input});
    }
    for (std::size_t i = 0; i < blend_.ranges.size(); ++i) {
      if (blend_.ranges[i].magnitude() > 0)
        forcing_terms.push_back({blend_.directions[i], TaylorModel::of(blend_.ranges[i])});
    }
    const auto n = static_cast<double>(n_);
    mode_cache_.spend(3000 + (50 + 2 * std::min(n, 10 + n / 4)) * n * static_cast<double>(width_));
    auto result =
        reference_->linear->flow.move(set_.columns, set_.paired, forcing_terms, step_enclosure_.duration, symbols);
    if (!result) throw EnclosureFailure("the modes are too stiff to be told apart");
    step_enclosure_.error = 0;
    for (std::size_t i = 0; i < n_; ++i)
      step_enclosure_.error = std::max(step_enclosure_.error, result->error[i] / setting_.sizes[i]);
    return *std::move(result);
  }

  void move() {
    step_enclosure_.symbols = first_;
    step_enclosure_.motion = motion(step_enclosure_.symbols);
  }

  /// The tube stays, since the set of active modes is in its symbols.
  void improve_end() {
    NoiseSymbols symbols = first_;
    StepSolution better = motion(symbols);
    step_enclosure_.motion.end = std::move(better.end);
    step_enclosure_.motion.error = std::move(better.error);
  }

  ModeView look() {
    PointEnclosure point = externals_.around(step_enclosure_.motion.tube);
    const double until = request_.until * (1 + 1e-13);
    if (step_enclosure_.time.range().high > until) point.given.push_back(step_enclosure_.time - until);
    return mode_cache_.view_in_mode(*reference_, std::move(point), step_enclosure_.symbols, request_.is_sampled);
  }

  std::vector<Interval> differences(const ModeView& reference, const TaylorModels& residuals) {
    const Linearisation& linear = *reference_->linear;
    const std::size_t moving = setting_.system->layout().moving();
    const Matrix& state_jumps = setting_.system->state_jumps();
    std::vector<Interval> ranges(blend_.ranges.size());
    for (ModeVisit& stay : step_enclosure_.active_modes.stays) {
      if (stay.view.cell == reference.cell || stay.view.is_empty) continue;
      TaylorModels values(stay.view.point.values.begin(),
                          stay.view.point.values.begin() + static_cast<std::ptrdiff_t>(moving));
      values.insert(values.end(), residuals.begin(), residuals.end());
      for (std::size_t i = 0; i < n_; ++i) {
        for (std::size_t j = setting_.first_input; j < state_jumps.rows(); ++j)
          values[i].add(-state_jumps(i, j), values[j]);
      }
      TaylorModels excess;
      for (std::size_t i = 0; i < n_; ++i) {
        const bool is_same =
            residuals.empty() && std::ranges::equal(stay.view.mode().rates.row(i), reference.mode().rates.row(i));
        TaylorModel& own = excess.emplace_back();
        if (is_same) continue;
        own = combination(stay.view.mode().rates.row(i), stay.view.point.values) -
              combination(linear.flow.matrix().row(i), values);
        for (std::size_t j = n_; j < values.size(); ++j) own.add(-linear.columns(j - n_, i), values[j]);
      }
      for (std::size_t b = 0; b < ranges.size(); ++b) {
        const TaylorModel along = excess[blend_.states[b]];
        if (along.range().magnitude() == 0) continue;
        for (std::size_t i = 0; i < n_; ++i) excess[i].add(-blend_.directions[b][i], along);
        const Interval range = stay.view.range(along);
        mode_cache_.spend(20.0 * static_cast<double>(along.columns() * (1 + stay.view.point.given.size())));
        if (!range.is_empty()) ranges[b].include(range);
      }
    }
    return ranges;
  }

  /// While trajectories slide, the tube's width across the threshold is taken off again, so it need not shorten steps.
  void discount_what_walls_hold() {
    const auto is_free = [](const ModeVisit& stay) { return !stay.view.is_empty && !stay.whole; };
    if (std::ranges::any_of(step_enclosure_.active_modes.stays, is_free)) return;
    step_enclosure_.error = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      Interval held = Interval::none();
      for (const ModeVisit& stay : step_enclosure_.active_modes.stays) {
        if (!stay.view.is_empty) held.include(stay.view.point.values[i].range());
      }
      const double share =
          held.is_empty()
              ? 1
              : std::clamp(3 * held.radius() / (step_enclosure_.motion.tube[i].radius() + 1e-300), 0.01, 1.0);
      step_enclosure_.motion.slack[i] *= share;
      step_enclosure_.error =
          std::max(step_enclosure_.error, share * step_enclosure_.motion.error[i] / setting_.sizes[i]);
    }
  }

  /// They hold for as long as the tube does, so they may serve to prove it.
  void find_state_bounds() {
    state_bounds_.clear();
    const bool is_nonlinear = step_enclosure_.active_modes.stays.size() > 1 || (n_ == 1 && !residuals_.empty());
    if (!setting_.has_inputs() || request_.is_sampled || !is_nonlinear) return;
    for (std::size_t i = 0; i < n_; ++i) {
      const TaylorModel& state = step_enclosure_.motion.tube[i];
      const Interval during = state_bounds_
                                  .emplace_back(state_bound_of(mode_cache_, step_enclosure_.active_modes, i, state,
                                                               set_.range(i), step_enclosure_.duration))
                                  .during;
      const Interval wide = state.range().widened(-0.02 * state.radius());
      for (ModeVisit& stay : step_enclosure_.active_modes.stays) {
        if (during.high < wide.high) stay.view.point.given.push_back(state - during.high);
        if (during.low > wide.low) stay.view.point.given.push_back(during.low - state);
      }
    }
  }

  /// A state that takes its state bound's range loses its correlation with the others, so that must be worth it.
  void put_under_state_bounds() {
    StepSolution& motion = step_enclosure_.motion;
    double error = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      Interval range = Interval::around(motion.end(i, 0), sum_norm(motion.end.row(i).subspan(1)));
      const double radius = range.radius();
      range.intersect(state_bounds_[i].at_end);
      const double gain = radius - range.radius();
      const bool pays = n_ == 1 ? gain > 0.5 * motion.error[i] || set_.slack(i) > radius / 2 : gain > 0.2 * radius;
      if (range.is_empty() || !pays) {
        error = std::max(error, motion.error[i] / setting_.sizes[i]);
        continue;
      }
      std::ranges::fill(motion.end.row(i), 0.0);
      motion.end = motion.end.beside(Matrix(n_, 1));
      motion.end(i, 0) = range.centre();
      motion.end(i, motion.end.columns() - 1) = range.radius() + 1e-15 * range.magnitude();
      if (step_enclosure_.active_modes.stays.size() > 1)
        motion.slack[i] =
            std::min(motion.slack[i], std::max(0.0, state_bounds_[i].during.radius() - set_.range(i).radius()) / 10);
    }
    // Under a smooth law, the state bounds are only as good as the tube is narrow.
    if (residuals_.empty() || step_enclosure_.active_modes.stays.size() > 1)
      step_enclosure_.error = std::min(step_enclosure_.error, error);
  }

  StepEnclosure finish() {
    for (const ModeVisit& stay : step_enclosure_.active_modes.stays) {
      if (!stay.view.is_empty) mode_cache_.check_domains(stay.view);
    }
    discount_what_walls_hold();
    if (!state_bounds_.empty()) put_under_state_bounds();
    return std::move(step_enclosure_);
  }

  ModeCache& mode_cache_;
  const EnclosureContext& setting_;
  const StepRequest& request_;
  const PolynomialSet& set_;
  std::size_t n_;
  std::size_t width_;
  double enough_;
  NoiseSymbols first_;  ///< those that are free once the external signals have theirs
  StepEnclosure step_enclosure_;
  ExternalSignals externals_;
  CachedMode* reference_ = nullptr;
  TaylorModels residuals_;  ///< the guesses
  StateCombination blend_;
  std::vector<StateBound> state_bounds_;
};

}  // namespace

StepEnclosure step_enclosure_over(ModeCache& mode_cache, const StepRequest& request, double duration, double enough) {
  return StepEncloser(mode_cache, request, duration, enough).run();
}

}  // namespace setspice::analysis
