#include "analysis/reach/flowpipe/flowpipe.hpp"

#include "analysis/reach/flowpipe/confinement.hpp"
#include "analysis/reach/flowpipe/crossing.hpp"
#include "analysis/reach/flowpipe/lap.hpp"
#include "analysis/reach/flowpipe/relay.hpp"
#include "analysis/reach/flowpipe/waiting.hpp"
#include "analysis/reach/modes/landing.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Under a sine, trajectories that have switched at different times drift apart in phase, and each switching makes that
/// worse. So all are brought to one time again this often.
double meeting_period(const FlowSetting& setting, double stop) {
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
  Run(Atlas& atlas, const FlowProblem& problem, const Unknowns& unknowns, double end, const Effort& effort,
      Observer& observer, const Budget& budget)
      : problem_(problem),
        setting_(*problem.setting),
        unknowns_(unknowns),
        end_(end),
        effort_(effort),
        observer_(observer),
        budget_(budget),
        n_(setting_.states),
        meetings_(problem.sampling ? infinity : meeting_period(setting_, problem.stop)),
        atlas_(atlas),
        waiting_(setting_, effort.generators, problem.sampling.has_value(), problem.stop) {
    result_.blame = Blame(unknowns.count);
  }

  Lap from(const std::function<std::vector<Launch>()>& launches) {
    return run([&] {
      for (const Launch& launch : launches()) start(launch);
    });
  }

  Lap from(Piece piece) {
    result_.covered = piece.earliest;
    return run([&] { waiting_.add(std::move(piece)); });
  }

 private:
  Lap run(const std::function<void()>& begin) {
    work_before_ = work();
    double reached = 0;
    atlas_.allow(effort_.work);
    try {
      begin();
      while (!waiting_.is_empty()) follow(waiting_.take());
      reached = std::exchange(result_.covered, infinity);
    } catch (const Breakdown& breakdown) {
      result_.trouble = breakdown.what();
      result_.covered = std::min(result_.covered, waiting_.earliest());
    }
    atlas_.allow(infinity);
    result_.work = work();
    result_.error += waiting_.loss();
    return {std::move(result_), std::move(ends_), reached, has_absorbed_};
  }

  double work() const { return atlas_.work() + observer_.work() - work_before_; }

  void start(const Launch& launch) {
    Piece piece = first_piece(setting_, unknowns_, launch.states);
    piece.pace.step = effort_.longest_step / 16;
    if (end_ > 0 || !problem_.sampling) return resettle(std::move(piece), launch.modes, true);
    Symbols symbols(piece.set.columns.columns());
    for (const View& view :
         settle(atlas_, point_of(setting_, unknowns_, piece, symbols), launch.modes, true, symbols).views)
      piece.modes.push_back({view.cell, {}});
    piece.is_settled = false;
    hand_over(std::move(piece));
  }

  void hand_over(Piece piece) {
    Symbols symbols(piece.set.columns.columns());
    std::vector<View> views = problem_.sampling ? std::vector<View>{} : survey(piece, infinity, symbols);
    if (!piece.modes.empty()) ends_.push_back({std::move(piece), std::move(views)});
  }

  /// The inputs take new values, which they hold until the next sample.
  void draw_inputs(Piece& piece) const {
    const InitialSet& inputs = *unknowns_.inputs;
    Jets rows = piece.set.rows(n_ + 1);
    for (std::size_t j = 0; j < inputs.c.size(); ++j) {
      Jet& input = rows.emplace_back(inputs.c[j]);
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
  void resettle(Piece piece, const std::vector<Segments>& from, bool minds_touches) {
    const bool samples = is_sample(piece.since);
    piece.is_settled = true;
    if (samples) draw_inputs(piece);
    Symbols symbols(piece.set.columns.columns());
    std::vector<Cell*> cells;
    for (const View& view :
         settle(atlas_, point_of(setting_, unknowns_, piece, symbols), from, minds_touches, symbols).views) {
      if (samples) observer_.see(piece.since, view);
      if (samples && observer_.absorbs(piece.since, view)) {
        has_absorbed_ = true;
      } else if (samples && is_over(piece.since)) {
        result_.outlasts = true;
      } else {
        cells.push_back(atlas_.linearised(view));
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
    Jets rows = piece.set.rows();
    rows[n_] = time;
    kick(setting_, unknowns_, before, piece.drives, rows);
    piece.set.assign(rows);
    piece.is_settled = problem_.sampling ? !is_sample(time) && !moves_clocked(piece) : !is_felt(piece, before);
    waiting_.add(std::move(piece));
  }

  static std::vector<Segments> segments_of(const Piece& piece) {
    std::vector<Segments> result;
    for (const Presence& presence : piece.modes) result.push_back(presence.cell->mode->segments);
    return result;
  }

  bool moves_clocked(const Piece& piece) {
    Symbols symbols(piece.set.columns.columns());
    return atlas_.look(*piece.modes[0].cell, point_of(setting_, unknowns_, piece, symbols), symbols, true).is_empty;
  }

  /// Whether the jump of the drives may have moved a guard.
  bool is_felt(const Piece& piece, Row before) const {
    const Matrix& kicks = setting_.system->kicks();
    for (std::size_t slot = 1; slot < before.size(); ++slot) {
      const double blur = slot + 1 < before.size() ? 1e-15 * std::abs(before[slot + 1]) * piece.since : 0;
      if (std::abs(piece.drives[slot] - before[slot]) <= 1e-12 * std::abs(before[slot]) + blur) continue;
      const std::size_t column = setting_.system->layout().states() + slot;
      if (kicks.rows() > 0 && max_norm(kicks.block(0, column, n_, 1).entries()) > 0) return true;
      for (const Presence& presence : piece.modes) {
        const Matrix& guards = presence.cell->mode->guards;
        for (std::size_t r = 0; r < guards.rows(); ++r) {
          if (presence.cell->laws.depends(guards.row(r), column, column + 1)) return true;
        }
      }
    }
    return false;
  }

  /// Drops the modes that no trajectory is in any more, and measures how deep they are in the others.
  std::vector<View> survey(Piece& piece, double until, Symbols& symbols) {
    Point point = point_of(setting_, unknowns_, piece, symbols);
    const Jet time = piece.set.row(n_);
    if (time.range().high > until) point.given.push_back(time - until * (1 + 1e-13));
    std::vector<View> views;
    std::vector<Presence> left;
    for (Presence& presence : piece.modes) {
      View view = atlas_.look(*presence.cell, point, symbols, problem_.sampling.has_value());
      for (std::size_t r = 0; r < view.guards.size(); ++r) {
        const Interval depth = (-1 * view.guards[r]).range();
        double& known = presence.depths[r];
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
      left.push_back(std::move(presence));
    }
    piece.modes = std::move(left);
    return views;
  }

  /// Where the depths confine the trajectories to a thin slab, as sliding does, the set is pressed into it.
  bool tighten(Piece& piece, const std::vector<View>& views, Symbols& symbols) const {
    const Jet* best = nullptr;
    Interval slab;
    double least = 0.6;
    for (const std::size_t r : views.front().breaking) {
      const Jet& guard = views.front().guards[r];
      Interval range = Interval::none();
      for (const View& view : views) range.include(view.range(guard));
      if (range.is_empty() || range.radius() >= least * guard.radius()) continue;
      std::tie(best, slab, least) = std::tuple(&guard, range, range.radius() / guard.radius());
    }
    Jets rows = piece.set.rows();
    if (best == nullptr || !pinch(rows, *best, slab, unknowns_.kept, symbols)) return false;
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
      if (work() > std::min(share, 1.0) * effort_.work) throw Breakdown("it takes too many steps");
      if (budget_.is_spent()) throw Breakdown(budget_.reason());
      Symbols symbols(piece.set.columns.columns());
      std::vector<View> views = survey(piece, until, symbols);
      if (was_blended && !views.empty() && tighten(piece, views, symbols)) {
        symbols = Symbols(piece.set.columns.columns());
        views = survey(piece, until, symbols);
      }
      if (views.empty()) return;
      if (const Interval time = piece.set.range(n_); time.width() == 0 && time.low >= until * (1 - 4e-16))
        return pass_break(std::move(piece), until);
      const Departure departure{&unknowns_, &piece, &views, until, problem_.sampling.has_value()};
      const Sweep sweep = next_sweep(atlas_, departure, effort_, problem_.stop, piece.pace);
      for (const Stay& stay : sweep.tour.stays) {
        if (!stay.view.is_empty && !problem_.sampling) observer_.see(sweep.time, stay.view);
      }
      was_blended = sweep.tour.stays.size() > 1;
      branch(piece, sweep, until);
      advance(piece, sweep);
    }
  }

  /// Those that cross a passage, or the break at their own times, go on as new pieces.
  void branch(const Piece& piece, const Sweep& sweep, double until) {
    const std::optional<Jet> late = break_guard(sweep, until);
    if (!late && sweep.tour.passages.empty()) return;
    Jets rows = sweep.motion.tube;
    rows.push_back(sweep.time);
    for (std::size_t i = n_ + 1; i < piece.set.columns.rows(); ++i) rows.push_back(piece.set.row(i));
    const auto child_at = [&](const Jet& guard, const Passage* passage) -> std::optional<Piece> {
      const Jets crossed = at_crossing(rows, guard, n_, unknowns_.kept, sweep.symbols);
      atlas_.spend(10'000 + 300.0 * static_cast<double>(rows.size() * rows[0].columns()));
      if (crossed.empty()) return {};
      Piece child = piece;
      child.set.assign(crossed);
      if (passage != nullptr)
        put_on_guard(setting_, unknowns_, child,
                     sweep.tour.stays[passage->stay].view.mode().guards.row(passage->guard));
      child.earliest = std::max(piece.earliest, child.set.range(n_).low);
      double error = 0;
      for (std::size_t i = 0; i < n_; ++i)
        error = std::max(error, crossed[i].radius_from(piece.set.columns.columns()) / setting_.sizes[i]);
      lay_blame(child, error, sweep.duration);
      return child;
    };
    for (const Passage& passage : sweep.tour.passages) {
      if (passage.into.empty()) continue;
      if (const auto child = child_at(sweep.tour.stays[passage.stay].unmoved().guards[passage.guard], &passage))
        waiting_.add(*child, passage.into);
    }
    std::optional<Piece> child = late ? child_at(*late, nullptr) : std::nullopt;
    if (!child) return;
    child->modes.clear();
    for (const Stay& stay : sweep.tour.stays) {
      if (!stay.view.is_empty) child->modes.push_back({stay.view.cell, Vector(stay.end.size(), infinity)});
    }
    if (!child->modes.empty()) pass_break(*std::move(child), until);
  }

  void advance(Piece& piece, const Sweep& sweep) {
    Matrix end = sweep.motion.end;
    Vector row;
    for (std::size_t i = n_; i < piece.set.columns.rows(); ++i) {
      row.assign(piece.set.columns.row(i).begin(), piece.set.columns.row(i).end());
      row.resize(end.columns());
      row[0] += i == n_ ? sweep.duration : 0;
      end.append(row);
    }
    piece.set.columns = std::move(end);
    piece.earliest = std::max(piece.earliest + sweep.duration, piece.set.range(n_).low);
    piece.modes.clear();
    for (const Stay& stay : sweep.tour.stays) piece.modes.push_back({stay.view.cell, stay.end});
    if (piece.set.generators() > effort_.generators + effort_.generators / 2) {
      const auto size = static_cast<double>(piece.set.generators() * (n_ + 1));
      atlas_.spend(size * (40 + static_cast<double>(n_) + static_cast<double>(effort_.generators) / 3));
      piece.set.reduce(effort_.generators);
    }
    lay_blame(piece, sweep.error, sweep.duration);
    if (is_hopeless(piece)) throw Breakdown("the enclosure blows up");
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

  /// A new error is blamed on the unknowns as far as they spread the states, the time or a tolerance. Earlier errors
  /// weigh as much as the flow has since made of them.
  void lay_blame(Piece& piece, double error, double duration) {
    const auto slope = [&](std::size_t row) { return piece.set.columns.row(row).subspan(1, unknowns_.count); };
    Blame fresh(unknowns_.count);
    double slack = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      fresh.add(scaled(1 / setting_.sizes[i], slope(i)));
      slack = std::max(slack, piece.set.slack(i) / setting_.sizes[i]);
    }
    fresh.add(scaled(0.1 / std::max(duration, piece.pace.step), slope(n_)));
    for (std::size_t i = n_; i < setting_.first_input; ++i) {
      const Jet& tolerance = unknowns_.states[i];
      Vector own(unknowns_.count);
      for (std::size_t j = 0; j < own.size(); ++j)
        own[j] = 0.3 * tolerance(1 + j) / (tolerance.range().magnitude() + 1e-300);
      fresh.add(own);
    }
    const double spread = std::sqrt(fresh.total());
    const double added = error * spread / (spread + slack + 1e-300) + 1e-9;
    const double earlier = setting_.has_inputs() ? piece.blame.total() : std::max(0.0, slack - added);
    piece.blame.mix(piece.blame.total() > 0 ? earlier / piece.blame.total() : 0, added / (fresh.total() + 1e-300),
                    fresh);
    result_.blame.mix(1, duration, piece.blame);
    result_.error += error;
  }

  const FlowProblem& problem_;
  const FlowSetting& setting_;
  const Unknowns& unknowns_;
  double end_;  ///< where pieces are handed over
  const Effort& effort_;
  Observer& observer_;
  const Budget& budget_;
  std::size_t n_;
  double meetings_;
  Atlas& atlas_;
  Waiting waiting_;
  std::vector<Lap::End> ends_;
  double work_before_ = 0;
  Flowpipe result_;
  bool has_absorbed_ = false;
};

}  // namespace

Flowpipe flow(const FlowProblem& problem, const Unknowns& unknowns, const std::function<std::vector<Launch>()>& launch,
              const Effort& effort, Observer& observer, const Budget& budget) {
  if (effort.tiles > 0) return relay(problem, unknowns, launch, effort, observer, budget);
  Atlas atlas(*problem.setting, problem.guess);
  Lap lap = Run(atlas, problem, unknowns, infinity, effort, observer, budget).from(launch);
  if (lap.run.trouble.empty() && !lap.run.outlasts && !lap.has_absorbed && unknowns.cuts.empty())
    std::tie(lap.run.covered, lap.run.trouble) = std::pair(lap.reached, "the circuit's equations have no solution");
  return std::move(lap.run);
}

std::vector<Segments> first_modes(const FlowProblem& problem, const Unknowns& unknowns, const Jets& states,
                                  const Segments& from) {
  Atlas atlas(*problem.setting, problem.guess);
  const Piece piece = first_piece(*problem.setting, unknowns, states);
  Symbols symbols(piece.set.columns.columns());
  std::vector<Segments> modes;
  for (const View& view :
       settle(atlas, point_of(*problem.setting, unknowns, piece, symbols), {from}, true, symbols).views)
    modes.push_back(view.mode().segments);
  return modes;
}

Lap first_lap(Atlas& atlas, const FlowProblem& problem, const Unknowns& unknowns,
              const std::function<std::vector<Launch>()>& launch, const Effort& effort, Observer& observer,
              const Budget& budget) {
  return Run(atlas, problem, unknowns, 0, effort, observer, budget).from(launch);
}

Lap next_lap(Atlas& atlas, const FlowProblem& problem, const Unknowns& unknowns, Piece piece, double end,
             const Effort& effort, Observer& observer, const Budget& budget) {
  const bool is_last = end >= problem.stop * (1 - 1e-12);
  return Run(atlas, problem, unknowns, is_last ? infinity : end, effort, observer, budget).from(std::move(piece));
}

Point first_point(const FlowSetting& setting, const Unknowns& unknowns, Jets states, Symbols& symbols) {
  const Piece piece = first_piece(setting, unknowns, std::move(states));
  symbols = Symbols(std::max(symbols.next(), piece.set.columns.columns()));
  return point_of(setting, unknowns, piece, symbols);
}

}  // namespace setspice::analysis
