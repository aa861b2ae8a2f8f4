#include "analysis/reach/flowpipe/flowpipe.hpp"

#include "analysis/reach/flowpipe/confinement.hpp"
#include "analysis/reach/flowpipe/crossing.hpp"
#include "analysis/reach/flowpipe/piece_queue.hpp"
#include "analysis/reach/flowpipe/repartition.hpp"
#include "analysis/reach/flowpipe/time_window.hpp"
#include "analysis/reach/modes/successor_modes.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Under a sine, trajectories that have switched at different times drift apart in phase, and each switching makes that
/// worse. So all are brought to one time again this often.
double meeting_period(const EnclosureContext& setting, double stop) {
  double period = infinity;
  for (const Drive& drive : setting.model().drives) {
    for (const Tone& tone : drive.waveform.tones)
      period = tone.omega != 0 ? std::min(period, 2 / std::abs(tone.omega)) : period;
  }
  for (std::size_t s = 0; s < setting.groups.size(); ++s) {
    if (setting.is_abrupt(s) && !setting.system->structure().clocked[s]) return std::max(period, stop / 2000);
  }
  return infinity;
}

class Run {
 public:
  Run(ModeCache& mode_cache, const FlowProblem& problem, const Unknowns& unknowns, double end,
      const AccuracySettings& effort, Observer& observer, const Budget& budget)
      : problem_(problem),
        setting_(*problem.setting),
        unknowns_(unknowns),
        end_(end),
        effort_(effort),
        observer_(observer),
        budget_(budget),
        n_(setting_.states),
        meetings_(problem.sampling ? infinity : meeting_period(setting_, problem.stop)),
        mode_cache_(mode_cache),
        waiting_(setting_, effort.generators, problem.sampling.has_value(), problem.stop) {
    result_.split_scores = SplitScores(unknowns.count);
  }

  TimeWindow from(const std::function<std::vector<InitialEnclosure>()>& initial_enclosures) {
    return run([&] {
      for (const InitialEnclosure& initial_enclosure : initial_enclosures()) start(initial_enclosure);
    });
  }

  TimeWindow from(Piece piece) {
    result_.covered = piece.earliest;
    return run([&] { waiting_.add(std::move(piece)); });
  }

 private:
  TimeWindow run(const std::function<void()>& begin) {
    work_before_ = work();
    double reached = 0;
    mode_cache_.allow(effort_.work);
    try {
      begin();
      while (!waiting_.is_empty()) follow(waiting_.take());
      reached = std::exchange(result_.covered, infinity);
    } catch (const EnclosureFailure& failure) {
      result_.trouble = failure.what();
      result_.covered = std::min(result_.covered, waiting_.earliest());
    }
    mode_cache_.allow(infinity);
    result_.work = work();
    result_.error += waiting_.loss();
    return {std::move(result_), std::move(ends_), reached, has_absorbed_};
  }

  double work() const { return mode_cache_.work() + observer_.work() - work_before_; }

  void start(const InitialEnclosure& initial_enclosure) {
    Piece piece = first_piece(setting_, unknowns_, initial_enclosure.states);
    piece.pace.step = effort_.longest_step / 16;
    if (end_ > 0 || !problem_.sampling) return resettle(std::move(piece), initial_enclosure.modes, true);
    NoiseSymbols symbols(piece.set.columns.columns());
    for (const ModeView& view :
         settle(mode_cache_, point_of(setting_, unknowns_, piece, symbols), initial_enclosure.modes, true, symbols)
             .views)
      piece.modes.push_back({view.cell, {}});
    piece.is_settled = false;
    hand_over(std::move(piece));
  }

  void hand_over(Piece piece) {
    NoiseSymbols symbols(piece.set.columns.columns());
    std::vector<ModeView> views = problem_.sampling ? std::vector<ModeView>{} : survey(piece, infinity, symbols);
    if (!piece.modes.empty()) ends_.push_back({std::move(piece), std::move(views)});
  }

  /// The inputs take new values, which they hold until the next sample.
  void draw_inputs(Piece& piece) const {
    const InitialSet& inputs = *unknowns_.inputs;
    TaylorModels rows = piece.set.rows(n_ + 1);
    for (std::size_t j = 0; j < inputs.c.size(); ++j) {
      TaylorModel& input = rows.emplace_back(inputs.c[j]);
      for (std::size_t k = 0; k < inputs.dimension(); ++k)
        input.coefficient(piece.set.columns.columns() + k) = inputs.M(j, k);
    }
    piece.set.assign(rows);
  }

  bool is_sample(double time) const {
    return problem_.sampling && std::abs(std::remainder(time / *problem_.sampling, 1)) < 1e-9;
  }

  double next_sample(double time) const {
    return problem_.sampling ? *problem_.sampling * (std::floor(time / *problem_.sampling + 1e-9) + 1) : infinity;
  }

  double next_meeting(double time) const { return meetings_ * (std::floor(time / meetings_ + 1e-9) + 1); }

  /// At the start, after a jump of a drive, and at each sample.
  void resettle(Piece piece, const std::vector<Segments>& from, bool includes_touching) {
    const bool samples = is_sample(piece.since);
    piece.is_settled = true;
    if (samples) draw_inputs(piece);
    NoiseSymbols symbols(piece.set.columns.columns());
    std::vector<CachedMode*> cells;
    for (const ModeView& view :
         settle(mode_cache_, point_of(setting_, unknowns_, piece, symbols), from, includes_touching, symbols).views) {
      if (samples) observer_.see(piece.since, view);
      if (samples && observer_.absorbs(piece.since, view)) {
        has_absorbed_ = true;
      } else if (samples && is_over(piece.since)) {
        result_.outlasts = true;
      } else {
        cells.push_back(mode_cache_.linearised(view));
      }
    }
    waiting_.add(piece, cells);
  }

  bool is_over(double time) const { return time >= problem_.stop * (1 - 1e-12); }

  void confine(Piece& piece) const {
    if (!problem_.sampling && piece.modes.size() == 1) put_within_guards(setting_, unknowns_, piece);
  }

  /// The piece is just at a break, or at a sample.
  void pass_break(Piece piece, double time) {
    if (is_over(time) && !problem_.sampling) {
      result_.outlasts = true;
      return;
    }
    confine(piece);
    Vector before = piece.drives;
    advance_drives(setting_.model(), time - piece.since, before);
    piece.clock.move_to(std::max(time, std::min(piece.clock.next_break(), time * (1 + 1e-13))), piece.drives);
    piece.since = piece.earliest = time;
    TaylorModels rows = piece.set.rows();
    rows[n_] = time;
    state_jump(setting_, unknowns_, before, piece.drives, rows);
    piece.set.assign(rows);
    piece.is_settled = problem_.sampling ? !is_sample(time) && !moves_clocked(piece) : !is_felt(piece, before);
    waiting_.add(std::move(piece));
  }

  static std::vector<Segments> segments_of(const Piece& piece) {
    std::vector<Segments> result;
    for (const PossibleMode& possible_mode : piece.modes) result.push_back(possible_mode.cell->mode->segments);
    return result;
  }

  bool moves_clocked(const Piece& piece) {
    NoiseSymbols symbols(piece.set.columns.columns());
    return mode_cache_.view_in_mode(*piece.modes[0].cell, point_of(setting_, unknowns_, piece, symbols), symbols, true)
        .is_empty;
  }

  /// Whether the jump of the drives may have moved a guard.
  bool is_felt(const Piece& piece, Row before) const {
    const Matrix& state_jumps = setting_.system->state_jumps();
    for (std::size_t slot = 1; slot < before.size(); ++slot) {
      const double blur = slot + 1 < before.size() ? 1e-15 * std::abs(before[slot + 1]) * piece.since : 0;
      if (std::abs(piece.drives[slot] - before[slot]) <= 1e-12 * std::abs(before[slot]) + blur) continue;
      const std::size_t column = setting_.system->layout().states() + slot;
      if (state_jumps.rows() > 0 && max_norm(state_jumps.block(0, column, n_, 1).entries()) > 0) return true;
      for (const PossibleMode& possible_mode : piece.modes) {
        const Matrix& guards = possible_mode.cell->mode->guards;
        for (std::size_t r = 0; r < guards.rows(); ++r) {
          if (possible_mode.cell->laws.depends(guards.row(r), column, column + 1)) return true;
        }
      }
    }
    return false;
  }

  /// Drops the modes that no trajectory is in any more, and measures how deep they are in the others.
  std::vector<ModeView> survey(Piece& piece, double until, NoiseSymbols& symbols) {
    PointEnclosure point = point_of(setting_, unknowns_, piece, symbols);
    const TaylorModel time = piece.set.row(n_);
    if (time.range().high > until) point.given.push_back(time - until * (1 + 1e-13));
    std::vector<ModeView> views;
    std::vector<PossibleMode> left;
    for (PossibleMode& possible_mode : piece.modes) {
      ModeView view = mode_cache_.view_in_mode(*possible_mode.cell, point, symbols, problem_.sampling.has_value());
      for (std::size_t r = 0; r < view.guards.size(); ++r) {
        const Interval depth = (-1 * view.guards[r]).range();
        double& known = possible_mode.depths[r];
        view.is_empty = view.is_empty || known < std::max(depth.low, -view.guards[r].remainder());
        if (known < depth.high) view.point.given.push_back(-1 * view.guards[r] - known);
        known = std::min(known, depth.high);
      }
      if (view.is_empty || time.range().low > until * (1 + 1e-13)) continue;
      if (!problem_.sampling && piece.earliest > 0 && observer_.absorbs(time, view)) {
        has_absorbed_ = true;
        continue;
      }
      views.push_back(std::move(view));
      left.push_back(std::move(possible_mode));
    }
    piece.modes = std::move(left);
    return views;
  }

  /// Where the depths confine the trajectories to a thin slab, as sliding does, the set is pressed into it.
  bool tighten(Piece& piece, const std::vector<ModeView>& views, NoiseSymbols& symbols) const {
    const TaylorModel* best = nullptr;
    Interval slab;
    double least = 0.6;
    for (const std::size_t r : views.front().breaking) {
      const TaylorModel& guard = views.front().guards[r];
      Interval range = Interval::none();
      for (const ModeView& view : views) range.include(view.range(guard));
      if (range.is_empty() || range.radius() >= least * guard.radius()) continue;
      std::tie(best, slab, least) = std::tuple(&guard, range, range.radius() / guard.radius());
    }
    TaylorModels rows = piece.set.rows();
    if (best == nullptr || !condition_on(rows, *best, slab, unknowns_.kept, symbols)) return false;
    piece.set.assign(rows);
    return true;
  }

  void follow(Piece piece) {
    result_.covered = piece.earliest;
    if (piece.since >= end_ * (1 - 1e-12) && (piece.is_settled || problem_.sampling))
      return hand_over(std::move(piece));
    if (!piece.is_settled) {
      const std::vector<Segments> from = segments_of(piece);
      return resettle(std::move(piece), from, problem_.sampling.has_value());
    }
    confine(piece);
    const double until =
        std::min({piece.clock.next_break(), next_sample(piece.since), next_meeting(piece.since), problem_.stop, end_});
    for (bool was_blended = false;;) {
      result_.covered = piece.earliest;
      // A set that is too wide may crawl rather than blow up.
      const double share = unknowns_.count > 0 && effort_.tiles == 0 ? 0.05 + 2 * piece.earliest / problem_.stop : 1;
      if (work() > std::min(share, 1.0) * effort_.work) throw EnclosureFailure("it takes too many steps");
      if (budget_.is_spent()) throw EnclosureFailure(budget_.reason());
      NoiseSymbols symbols(piece.set.columns.columns());
      std::vector<ModeView> views = survey(piece, until, symbols);
      if (was_blended && !views.empty() && tighten(piece, views, symbols)) {
        symbols = NoiseSymbols(piece.set.columns.columns());
        views = survey(piece, until, symbols);
      }
      if (views.empty()) return;
      if (const Interval time = piece.set.range(n_); time.width() == 0 && time.low >= until * (1 - 4e-16))
        return pass_break(std::move(piece), until);
      const StepRequest request{&unknowns_, &piece, &views, until, problem_.sampling.has_value()};
      const StepEnclosure step_enclosure =
          next_step_enclosure(mode_cache_, request, effort_, problem_.stop, piece.pace);
      for (const ModeVisit& stay : step_enclosure.active_modes.stays) {
        if (!stay.view.is_empty && !problem_.sampling) observer_.see(step_enclosure.time, stay.view);
      }
      was_blended = step_enclosure.active_modes.stays.size() > 1;
      branch(piece, step_enclosure, until);
      advance(piece, step_enclosure);
    }
  }

  /// Those that leave by a guard, or the break at their own times, go on as new pieces.
  void branch(const Piece& piece, const StepEnclosure& step_enclosure, double until) {
    const std::optional<TaylorModel> late = break_guard(step_enclosure, until);
    if (!late && step_enclosure.active_modes.guard_exits.empty()) return;
    TaylorModels rows = step_enclosure.motion.tube;
    rows.push_back(step_enclosure.time);
    for (std::size_t i = n_ + 1; i < piece.set.columns.rows(); ++i) rows.push_back(piece.set.row(i));
    const auto child_at = [&](const TaylorModel& guard, const GuardExit* guard_exit) -> std::optional<Piece> {
      const TaylorModels crossed = at_crossing(rows, guard, n_, unknowns_.kept, step_enclosure.symbols);
      mode_cache_.spend(10'000 + 300.0 * static_cast<double>(rows.size() * rows[0].columns()));
      if (crossed.empty()) return {};
      Piece child = piece;
      child.set.assign(crossed);
      if (guard_exit != nullptr)
        put_on_guard(setting_, unknowns_, child,
                     step_enclosure.active_modes.stays[guard_exit->stay].view.mode().guards.row(guard_exit->guard));
      child.earliest = std::max(piece.earliest, child.set.range(n_).low);
      double error = 0;
      for (std::size_t i = 0; i < n_; ++i)
        error = std::max(error, crossed[i].radius_from(piece.set.columns.columns()) / setting_.sizes[i]);
      lay_split_scores(child, error, step_enclosure.duration);
      return child;
    };
    for (const GuardExit& guard_exit : step_enclosure.active_modes.guard_exits) {
      if (guard_exit.into.empty()) continue;
      if (const auto child = child_at(
              step_enclosure.active_modes.stays[guard_exit.stay].whole_view().guards[guard_exit.guard], &guard_exit))
        waiting_.add(*child, guard_exit.into);
    }
    std::optional<Piece> child = late ? child_at(*late, nullptr) : std::nullopt;
    if (!child) return;
    child->modes.clear();
    for (const ModeVisit& stay : step_enclosure.active_modes.stays) {
      if (!stay.view.is_empty) child->modes.push_back({stay.view.cell, Vector(stay.end.size(), infinity)});
    }
    if (!child->modes.empty()) pass_break(*std::move(child), until);
  }

  void advance(Piece& piece, const StepEnclosure& step_enclosure) {
    Matrix end = step_enclosure.motion.end;
    Vector row;
    for (std::size_t i = n_; i < piece.set.columns.rows(); ++i) {
      row.assign(piece.set.columns.row(i).begin(), piece.set.columns.row(i).end());
      row.resize(end.columns());
      row[0] += i == n_ ? step_enclosure.duration : 0;
      end.append(row);
    }
    piece.set.columns = std::move(end);
    piece.earliest = std::max(piece.earliest + step_enclosure.duration, piece.set.range(n_).low);
    piece.modes.clear();
    for (const ModeVisit& stay : step_enclosure.active_modes.stays) piece.modes.push_back({stay.view.cell, stay.end});
    if (piece.set.generators() > effort_.generators + effort_.generators / 2) {
      const auto size = static_cast<double>(piece.set.generators() * (n_ + 1));
      mode_cache_.spend(size * (40 + static_cast<double>(n_) + static_cast<double>(effort_.generators) / 3));
      piece.set.reduce(effort_.generators);
    }
    lay_split_scores(piece, step_enclosure.error, step_enclosure.duration);
    if (is_hopeless(piece)) throw EnclosureFailure("the enclosure blows up");
  }

  /// Inputs widen a set too, so it takes the sum of the errors to tell early.
  bool is_hopeless(const Piece& piece) const {
    for (std::size_t i = 0; i < n_; ++i) {
      const double size = setting_.sizes[i];
      const double most = result_.error > 0.5 && !setting_.has_inputs() && unknowns_.count > 0
                              ? size / 2
                              : 20 * (size + std::abs(piece.set.columns(i, 0)));
      if (piece.set.slack(i) > most) return true;
    }
    return !setting_.has_inputs() && piece.set.slack(n_) > problem_.stop / 8;
  }

  /// A new error is scored on the unknowns as far as they spread the states, the time or a tolerance. Earlier errors
  /// weigh as much as the flow has since made of them.
  void lay_split_scores(Piece& piece, double error, double duration) {
    const auto slope = [&](std::size_t row) { return piece.set.columns.row(row).subspan(1, unknowns_.count); };
    SplitScores fresh(unknowns_.count);
    double slack = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      fresh.add(scaled(1 / setting_.sizes[i], slope(i)));
      slack = std::max(slack, piece.set.slack(i) / setting_.sizes[i]);
    }
    fresh.add(scaled(0.1 / std::max(duration, piece.pace.step), slope(n_)));
    for (std::size_t i = n_; i < setting_.first_input; ++i) {
      const TaylorModel& tolerance = unknowns_.states[i];
      Vector own(unknowns_.count);
      for (std::size_t j = 0; j < own.size(); ++j)
        own[j] = 0.3 * tolerance(1 + j) / (tolerance.range().magnitude() + 1e-300);
      fresh.add(own);
    }
    const double spread = std::sqrt(fresh.total());
    const double added = error * spread / (spread + slack + 1e-300) + 1e-9;
    const double earlier = setting_.has_inputs() ? piece.split_scores.total() : std::max(0.0, slack - added);
    piece.split_scores.mix(piece.split_scores.total() > 0 ? earlier / piece.split_scores.total() : 0,
                           added / (fresh.total() + 1e-300), fresh);
    result_.split_scores.mix(1, duration, piece.split_scores);
    result_.error += error;
  }

  const FlowProblem& problem_;
  const EnclosureContext& setting_;
  const Unknowns& unknowns_;
  double end_;  ///< where pieces are handed over
  const AccuracySettings& effort_;
  Observer& observer_;
  const Budget& budget_;
  std::size_t n_;
  double meetings_;
  ModeCache& mode_cache_;
  PieceQueue waiting_;
  std::vector<TimeWindow::End> ends_;
  double work_before_ = 0;
  Flowpipe result_;
  bool has_absorbed_ = false;
};

}  // namespace

Flowpipe flow(const FlowProblem& problem, const Unknowns& unknowns,
              const std::function<std::vector<InitialEnclosure>()>& initial_enclosure, const AccuracySettings& effort,
              Observer& observer, const Budget& budget) {
  if (effort.tiles > 0) return repartition(problem, unknowns, initial_enclosure, effort, observer, budget);
  ModeCache mode_cache(*problem.setting, problem.guess);
  TimeWindow time_window =
      Run(mode_cache, problem, unknowns, infinity, effort, observer, budget).from(initial_enclosure);
  if (time_window.run.trouble.empty() && !time_window.run.outlasts && !time_window.has_absorbed &&
      unknowns.cuts.empty())
    std::tie(time_window.run.covered, time_window.run.trouble) =
        std::pair(time_window.reached, "the circuit's equations have no solution");
  return std::move(time_window.run);
}

std::vector<Segments> first_modes(const FlowProblem& problem, const Unknowns& unknowns, const TaylorModels& states,
                                  const Segments& from) {
  ModeCache mode_cache(*problem.setting, problem.guess);
  const Piece piece = first_piece(*problem.setting, unknowns, states);
  NoiseSymbols symbols(piece.set.columns.columns());
  std::vector<Segments> modes;
  for (const ModeView& view :
       settle(mode_cache, point_of(*problem.setting, unknowns, piece, symbols), {from}, true, symbols).views)
    modes.push_back(view.mode().segments);
  return modes;
}

TimeWindow first_time_window(ModeCache& mode_cache, const FlowProblem& problem, const Unknowns& unknowns,
                             const std::function<std::vector<InitialEnclosure>()>& initial_enclosure,
                             const AccuracySettings& effort, Observer& observer, const Budget& budget) {
  return Run(mode_cache, problem, unknowns, 0, effort, observer, budget).from(initial_enclosure);
}

TimeWindow next_time_window(ModeCache& mode_cache, const FlowProblem& problem, const Unknowns& unknowns, Piece piece,
                            double end, const AccuracySettings& effort, Observer& observer, const Budget& budget) {
  const bool is_last = end >= problem.stop * (1 - 1e-12);
  return Run(mode_cache, problem, unknowns, is_last ? infinity : end, effort, observer, budget).from(std::move(piece));
}

PointEnclosure first_point(const EnclosureContext& setting, const Unknowns& unknowns, TaylorModels states,
                           NoiseSymbols& symbols) {
  const Piece piece = first_piece(setting, unknowns, std::move(states));
  symbols = NoiseSymbols(std::max(symbols.next(), piece.set.columns.columns()));
  return point_of(setting, unknowns, piece, symbols);
}

}  // namespace setspice::analysis
