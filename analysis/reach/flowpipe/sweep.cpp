#include "analysis/reach/flowpipe/sweep.hpp"

#include "analysis/reach/flowpipe/ceilings.hpp"
#include "pwa/taylor/law_loop.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The difference that other modes make to the rates: a range along each of some directions. Each direction is 1 at its
/// own state and 0 at those of the earlier ones.
struct Blend {
  std::vector<const Cell*> cells;
  std::vector<std::size_t> states;
  std::vector<Vector> directions;
  std::vector<Interval> ranges;
};

/// The directions are columns of the differences of the matrices, largest first, and then whatever states are left.
Blend blend_of(const Tour& tour, const View& reference, const FlowSetting& setting) {
  const std::size_t n = setting.states;
  Blend blend;
  std::vector<Vector> columns;
  for (const Stay& stay : tour.stays) {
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

class Sweeper {
 public:
  Sweeper(Atlas& atlas, const Departure& departure, double duration, double enough)
      : atlas_(atlas),
        setting_(atlas.setting()),
        departure_(departure),
        set_(departure.piece->set),
        n_(setting_.states),
        width_(set_.columns.columns()),
        enough_(enough),
        first_(width_),
        sweep_{duration, set_.row(n_) + Jet::ramp(duration)},
        surroundings_(setting_, *departure.unknowns, *departure.piece, sweep_.time, first_) {}

  Sweep run() {
    constexpr int most_rounds = 12;
    refer_to(choose_reference());
    const bool has_laws = !setting_.slopes.empty();
    bool tours = !has_laws || departure_.views->size() > 1;
    bool is_valid = false;
    for (int round = 0, polished = 0; round < most_rounds; ++round) {
      move();
      View view = look();
      if (round == 0 && has_laws) atlas_.linearise(view);
      Jets residuals = residuals_in(view);
      Vector margins(residuals.size());
      bool fits = round > 0 || !has_laws;
      for (std::size_t k = 0; k < residuals.size(); ++k) {
        Jet folded = residuals[k];
        folded.fold(width_);
        fits = fits_within(folded, residuals_[k], width_, margins[k]) && fits;
      }
      tours = tours || fits;
      std::vector<Interval> ranges = blend_.ranges;
      if (tours) {
        sweep_.tour =
            tour_of(atlas_, view,
                    {&departure_.piece->modes, sweep_.duration, departure_.is_sampled, departure_.has_gentle_passages},
                    sweep_.symbols);
        if (!is_valid && finds_better_reference()) continue;
        if (is_new(sweep_.tour)) {
          blend_ = blend_of(sweep_.tour, view, setting_);
          fits = is_valid = false;
        }
        find_ceilings();
        ranges = differences(view, residuals);
        for (std::size_t i = 0; i < ranges.size(); ++i) fits = fits && blend_.ranges[i].contains(ranges[i]);
      }
      is_valid = is_valid || fits;
      for (Jet& residual : residuals) residual.fold(width_);
      if (is_valid && sweep_.error <= enough_) return finish();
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
    throw Breakdown("no enclosure of a step was found");
  }

 private:
  /// Whether the first is so much stiffer that a disturbance of it could not be bounded.
  bool is_stiffer(const View& a, const View& b) const {
    return atlas_.pace(a) * sweep_.duration > 0.5 && atlas_.pace(a) > 2 * atlas_.pace(b);
  }

  /// The mode that holds the centre, unless another is softer.
  const View& choose_reference() const {
    const std::vector<View>& views = *departure_.views;
    const View* best = &*std::ranges::min_element(views, {}, [](const View& view) {
      double excess = -infinity;
      for (const Jet& guard : view.guards) excess = std::max(excess, guard.centre() / (guard.radius() + 1e-300));
      return excess;
    });
    for (const View& view : views) best = &view != best && is_stiffer(*best, view) ? &view : best;
    return *best;
  }

  bool finds_better_reference() {
    const auto& stays = sweep_.tour.stays;
    const auto own = std::ranges::find(stays, reference_, [](const Stay& stay) { return stay.view.cell; });
    const auto softer = std::ranges::find_if(stays, [&](const Stay& stay) {
      return own != stays.end() && &stay != &*own && is_stiffer(own->unmoved(), stay.unmoved());
    });
    if (softer == stays.end()) return false;
    refer_to(softer->unmoved());
    return true;
  }

  void refer_to(const View& view) {
    reference_ = view.cell;
    if (!reference_->linear) atlas_.linearise(view);
    residuals_ = residuals_in(view);
    for (Jet& residual : residuals_) residual = residual.polynomial(width_);
    blend_ = {{reference_}};
  }

  bool is_new(const Tour& tour) const {
    return std::ranges::any_of(tour.stays,
                               [&](const Stay& stay) { return std::ranges::count(blend_.cells, stay.view.cell) == 0; });
  }

  /// v = p - J a
  Jets residuals_in(const View& view) const {
    const Matrix& J = reference_->linear->J;
    Jets residuals;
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
      add(columns.row(surroundings_.sources().size() + k), residuals_[k].remainder());
    for (std::size_t i = 0; i < blend_.ranges.size(); ++i) add(blend_.directions[i], blend_.ranges[i].radius());
    return max_norm(sum);
  }

  Motion motion(Symbols& symbols) {
    const Matrix& columns = reference_->linear->columns;
    const Jets& sources = surroundings_.sources();
    std::vector<Push> pushes;
    for (std::size_t j = 0; j < columns.rows(); ++j) {
      const Jet& value = j < sources.size() ? sources[j] : residuals_[j - sources.size()];
      const bool is_input = n_ + j >= setting_.first_input && n_ + j < setting_.system->layout().states();
      if (max_norm(columns.row(j)) > 0)
        pushes.push_back({{columns.row(j).begin(), columns.row(j).end()}, value, is_input});
    }
    for (std::size_t i = 0; i < blend_.ranges.size(); ++i) {
      if (blend_.ranges[i].magnitude() > 0) pushes.push_back({blend_.directions[i], Jet::of(blend_.ranges[i])});
    }
    const auto n = static_cast<double>(n_);
    atlas_.spend(3000 + (50 + 2 * std::min(n, 10 + n / 4)) * n * static_cast<double>(width_));
    auto result = reference_->linear->flow.move(set_.columns, set_.paired, pushes, sweep_.duration, symbols);
    if (!result) throw Breakdown("the modes are too stiff to be told apart");
    sweep_.error = 0;
    for (std::size_t i = 0; i < n_; ++i) sweep_.error = std::max(sweep_.error, result->error[i] / setting_.sizes[i]);
    return *std::move(result);
  }

  void move() {
    sweep_.symbols = first_;
    sweep_.motion = motion(sweep_.symbols);
  }

  /// The tube stays, since the tour is in its symbols.
  void improve_end() {
    Symbols symbols = first_;
    Motion better = motion(symbols);
    sweep_.motion.end = std::move(better.end);
    sweep_.motion.error = std::move(better.error);
  }

  View look() {
    Point point = surroundings_.around(sweep_.motion.tube);
    const double until = departure_.until * (1 + 1e-13);
    if (sweep_.time.range().high > until) point.given.push_back(sweep_.time - until);
    return atlas_.look(*reference_, std::move(point), sweep_.symbols, departure_.is_sampled);
  }

  std::vector<Interval> differences(const View& reference, const Jets& residuals) {
    const Linearisation& linear = *reference_->linear;
    const std::size_t moving = setting_.system->layout().moving();
    const Matrix& kicks = setting_.system->kicks();
    std::vector<Interval> ranges(blend_.ranges.size());
    for (Stay& stay : sweep_.tour.stays) {
      if (stay.view.cell == reference.cell || stay.view.is_empty) continue;
      Jets values(stay.view.point.values.begin(), stay.view.point.values.begin() + static_cast<std::ptrdiff_t>(moving));
      values.insert(values.end(), residuals.begin(), residuals.end());
      for (std::size_t i = 0; i < n_; ++i) {
        for (std::size_t j = setting_.first_input; j < kicks.rows(); ++j) values[i].add(-kicks(i, j), values[j]);
      }
      Jets excess;
      for (std::size_t i = 0; i < n_; ++i) {
        const bool is_same =
            residuals.empty() && std::ranges::equal(stay.view.mode().rates.row(i), reference.mode().rates.row(i));
        Jet& own = excess.emplace_back();
        if (is_same) continue;
        own = combination(stay.view.mode().rates.row(i), stay.view.point.values) -
              combination(linear.flow.matrix().row(i), values);
        for (std::size_t j = n_; j < values.size(); ++j) own.add(-linear.columns(j - n_, i), values[j]);
      }
      for (std::size_t b = 0; b < ranges.size(); ++b) {
        const Jet along = excess[blend_.states[b]];
        if (along.range().magnitude() == 0) continue;
        for (std::size_t i = 0; i < n_; ++i) excess[i].add(-blend_.directions[b][i], along);
        const Interval range = stay.view.range(along);
        atlas_.spend(20.0 * static_cast<double>(along.columns() * (1 + stay.view.point.given.size())));
        if (!range.is_empty()) ranges[b].include(range);
      }
    }
    return ranges;
  }

  /// While trajectories slide, the tube's width across the threshold is taken off again, so it need not shorten steps.
  void discount_what_walls_hold() {
    const auto is_free = [](const Stay& stay) { return !stay.view.is_empty && !stay.whole; };
    if (std::ranges::any_of(sweep_.tour.stays, is_free)) return;
    sweep_.error = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      Interval held = Interval::none();
      for (const Stay& stay : sweep_.tour.stays) {
        if (!stay.view.is_empty) held.include(stay.view.point.values[i].range());
      }
      const double share =
          held.is_empty() ? 1 : std::clamp(3 * held.radius() / (sweep_.motion.tube[i].radius() + 1e-300), 0.01, 1.0);
      sweep_.motion.slack[i] *= share;
      sweep_.error = std::max(sweep_.error, share * sweep_.motion.error[i] / setting_.sizes[i]);
    }
  }

  /// They hold for as long as the tube does, so they may serve to prove it.
  void find_ceilings() {
    ceilings_.clear();
    const bool is_nonlinear = sweep_.tour.stays.size() > 1 || (n_ == 1 && !residuals_.empty());
    if (!setting_.has_inputs() || departure_.is_sampled || !is_nonlinear) return;
    for (std::size_t i = 0; i < n_; ++i) {
      const Jet& state = sweep_.motion.tube[i];
      const Interval during =
          ceilings_.emplace_back(ceiling_of(atlas_, sweep_.tour, i, state, set_.range(i), sweep_.duration)).during;
      const Interval wide = state.range().widened(-0.02 * state.radius());
      for (Stay& stay : sweep_.tour.stays) {
        if (during.high < wide.high) stay.view.point.given.push_back(state - during.high);
        if (during.low > wide.low) stay.view.point.given.push_back(during.low - state);
      }
    }
  }

  /// A state that takes its ceiling's range loses its correlation with the others, so that must be worth it.
  void put_under_ceilings() {
    Motion& motion = sweep_.motion;
    double error = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      Interval range = Interval::around(motion.end(i, 0), sum_norm(motion.end.row(i).subspan(1)));
      const double radius = range.radius();
      range.intersect(ceilings_[i].at_end);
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
      if (sweep_.tour.stays.size() > 1)
        motion.slack[i] =
            std::min(motion.slack[i], std::max(0.0, ceilings_[i].during.radius() - set_.range(i).radius()) / 10);
    }
    // Under a smooth law, the ceilings are only as good as the tube is narrow.
    if (residuals_.empty() || sweep_.tour.stays.size() > 1) sweep_.error = std::min(sweep_.error, error);
  }

  Sweep finish() {
    for (const Stay& stay : sweep_.tour.stays) {
      if (!stay.view.is_empty) atlas_.check_domains(stay.view);
    }
    discount_what_walls_hold();
    if (!ceilings_.empty()) put_under_ceilings();
    return std::move(sweep_);
  }

  Atlas& atlas_;
  const FlowSetting& setting_;
  const Departure& departure_;
  const PolynomialSet& set_;
  std::size_t n_;
  std::size_t width_;
  double enough_;
  Symbols first_;  ///< those that are free once the surroundings have theirs
  Sweep sweep_;
  Surroundings surroundings_;
  Cell* reference_ = nullptr;
  Jets residuals_;  ///< the guesses
  Blend blend_;
  std::vector<Ceiling> ceilings_;
};

}  // namespace

Sweep sweep_over(Atlas& atlas, const Departure& departure, double duration, double enough) {
  return Sweeper(atlas, departure, duration, enough).run();
}

}  // namespace setspice::analysis
