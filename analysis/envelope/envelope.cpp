#include "analysis/envelope/envelope.hpp"

#include <array>
#include <deque>
#include <unordered_map>

#include "analysis/envelope/successor_finder.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The cells along each axis, by the number of states. Backward, more of them are followed, so there are half as many.
constexpr std::array<std::size_t, 4> usual_grid{4096, 256, 64, 24};
constexpr double most_cells = 1 << 24;
constexpr std::size_t most_steps = 256;
/// After this many looks at a mode, each cell is carried for one step only.
constexpr std::size_t most_work = 2'000'000;

std::size_t count_of(const EnvelopeProblem& problem) {
  return problem.grid.value_or(usual_grid.at(problem.limits.dimension() - 1) / (problem.is_backward ? 2 : 1));
}

/// One pass over a grid across a frame.
class Survey {
 public:
  /// `limits` may be left out if no trajectory leaves the frame.
  Survey(const EnvelopeProblem& problem, const Box& frame, const Polyhedron& limits, const Budget& budget)
      : problem_(problem),
        budget_(budget),
        n_(frame.size()),
        field_(*problem.system, frame, problem.unknowns),
        grid_(n_, count_of(problem)),
        limits_(n_),
        successors_(field_, grid_, limits_),
        region_{.frame = frame} {
    Vector corner;
    for (const Interval& side : frame) corner.push_back(side.low);
    for (std::size_t r = 0; r < limits.size(); ++r) {
      Vector normal;
      for (std::size_t i = 0; i < n_; ++i) normal.push_back(limits.A(r, i) * frame[i].width());
      limits_.add_normalised(normal, limits.b[r] - dot(limits.A.row(r), corner));
    }
    for (const InitialSet& start : problem.starts) {
      if (!problem.lifts_faces || problem.grid || problem.starts.size() > 8) break;
      const Box box = image_of(start, Box(start.dimension(), {-1, 1}));
      for (std::size_t i = 0; i < n_; ++i) {
        for (const double place : {box[i].low - 1e-6, box[i].high + 1e-6}) grid_.cut(i, place);
      }
    }
    is_followed_.resize(grid_.size());
    is_inside_.resize(grid_.size());
  }

  Envelope forward() {
    std::deque<std::pair<std::size_t, double>> waiting;  // with the time at which each was first reached
    const auto add = [&](const std::vector<std::size_t>& cells, double time) {
      for (const std::size_t cell : cells) {
        if (!is_followed_[cell]) waiting.emplace_back(cell, time);
        is_followed_[cell] = true;
      }
    };
    for (const InitialSet& start : problem_.starts) {
      for_each_part(start, [&](const Box& box, bool /*is_whole*/) {
        region_.may_leave = region_.may_leave || !is_within_limits(box);
        if (!successors_.is_beyond_limits(box)) add(grid_.cover(box), 0);
      });
    }
    region_.signals.resize(problem_.signals, Interval::none());
    region_.first_touch.resize(problem_.conditions.size(), infinity);
    for (; !waiting.empty() && !budget_.is_spent(); waiting.pop_front()) {
      const double start = waiting.front().second;
      const CellTransition transition = transition_from(
          waiting.front().first, [&](std::size_t cell) -> bool { return is_followed_[cell]; },
          [&](const Box& box, const std::optional<LocalInclusion>& local, double time) {
            record(box, local, start + time);
          });
      region_.may_leave = region_.may_leave || transition.may_leave;
      add(transition.next, start + transition.duration);
    }
    return conclude();
  }

  /// The cells form a graph, and one is safe unless a path leads from it to an exit.
  Envelope backward() {
    region_.safe_share = 1;
    for (const InitialSet& start : problem_.starts) {
      double parts = 0;
      double safe = 0;
      for_each_part(start, [&](const Box& box, bool is_whole) {
        const std::vector<std::size_t> cells = grid_.cover(box);
        for (const std::size_t cell : cells) explore(cell);
        const bool stays = is_within_limits(box) &&
                           std::ranges::all_of(cells, [&](std::size_t cell) -> bool { return is_inside_[cell]; });
        parts += 1;
        safe += stays && is_whole ? 1 : 0;
        region_.may_leave = region_.may_leave || !stays;
      });
      region_.safe_share = std::min(region_.safe_share, safe / parts);
    }
    return conclude();
  }

  /// Takes the safe cells of a survey whose grid lines are among its own.
  void adopt(const Survey& coarse) {
    for (std::size_t cell = 0; cell < grid_.size(); ++cell) {
      Box middle = grid_.box(cell);
      for (Interval& side : middle) side = Interval::around(side.centre(), 0);
      is_followed_[cell] = is_inside_[cell] = coarse.is_inside_[coarse.grid_.cover(middle).front()];
    }
    region_.duration = coarse.region_.duration;
  }

  /// Of the cells of the region, in the states' own units.
  const Box& extent() const { return extent_; }

 private:
  Box image_of(const InitialSet& start, const Box& unknowns) const {
    Box box;
    for (std::size_t i = 0; i < n_; ++i) {
      const Interval& side = region_.frame[i];
      box.push_back((1 / side.width()) *
                    range_over(start.M.row(i), start.c[i] - side.low, unknowns).widened(1e-15 * side.magnitude()));
    }
    return box;
  }

  /// Cuts the unknowns into equal boxes, whose images are about as wide as cells, and shows the image of each that may
  /// meet the set. A whole one lies within it.
  void for_each_part(const InitialSet& start, const std::function<void(const Box&, bool is_whole)>& show) const {
    const std::size_t d = start.dimension();
    const double most = std::floor(std::pow(most_cells / 16, 1 / static_cast<double>(std::max<std::size_t>(d, 1))));
    std::vector<std::size_t> counts;
    std::size_t total = 1;
    for (std::size_t j = 0; j < d; ++j) {
      double width = 0;
      for (std::size_t i = 0; i < n_; ++i)
        width = std::max(width, 2 * std::abs(start.M(i, j)) / region_.frame[i].width());
      total *=
          counts.emplace_back(static_cast<std::size_t>(std::clamp(std::ceil(2 * width / grid_.pitch()), 1.0, most)));
    }
    Box part(d);
    for (std::size_t index = 0; index < total; ++index) {
      for (std::size_t j = 0, rest = index; j < d; rest /= counts[j++]) {
        const double radius = 1 / static_cast<double>(counts[j]);
        part[j] = Interval::around(static_cast<double>(2 * (rest % counts[j]) + 1) * radius - 1, radius);
      }
      Interval excess{-1, -1};
      for (std::size_t r = 0; r < start.cuts.size(); ++r) {
        const Interval own = range_over(start.cuts.A.row(r), -start.cuts.b[r], part);
        excess = {std::max(excess.low, own.low), std::max(excess.high, own.high)};
      }
      if (excess.low <= 1e-12) show(image_of(start, part), excess.high <= 1e-12);
    }
  }

  bool is_within_limits(const Box& box) const {
    for (std::size_t r = 0; r < limits_.size(); ++r) {
      if (range_over(limits_.A.row(r), -limits_.b[r], box).high > 1e-12) return false;
    }
    return true;
  }

  CellTransition transition_from(std::size_t cell, const SuccessorFinder::CellTest& is_known,
                                 const SuccessorFinder::Watcher& watch) {
    budget_.report("following cells", std::min(1.0, static_cast<double>(field_.work()) / most_work));
    return problem_.lifts_faces
               ? successors_.lift(cell, watch)
               : successors_.serialise(cell, field_.work() < most_work ? most_steps : 1, is_known, watch);
  }

  void record(const Box& box, const std::optional<LocalInclusion>& local, double time) {
    for (const std::size_t cell : grid_.cover(box)) {
      if (!is_inside_[cell]) region_.duration = std::max(region_.duration, time);
      is_inside_[cell] = true;
    }
    const auto output = [&](std::size_t i) { return local ? local->range(n_ + i, box) : Interval::all(); };
    for (std::size_t i = 0; i < problem_.signals; ++i) region_.signals[i].include(output(i));
    for (std::size_t c = 0; c < problem_.conditions.size(); ++c) {
      if (problem_.conditions[c].holds([&](std::size_t i, bool /*strict*/) { return output(i).low <= 0; }))
        region_.first_touch[c] = std::min(region_.first_touch[c], time);
    }
  }

  /// Follows all that the cell leads to. Cells count as safe until a path from them to an exit is found.
  void explore(std::size_t root) {
    std::vector<std::size_t> waiting;
    const auto add = [&](std::size_t cell) {
      if (is_followed_[cell]) return;
      is_followed_[cell] = is_inside_[cell] = true;
      waiting.push_back(cell);
    };
    for (add(root); !waiting.empty() && !budget_.is_spent();) {
      const std::size_t cell = waiting.back();
      waiting.pop_back();
      const CellTransition transition = transition_from(
          cell, [&](std::size_t next) -> bool { return is_inside_[next]; }, nullptr);
      region_.duration = std::max(region_.duration, transition.duration);
      if (transition.may_leave || std::ranges::any_of(transition.next, [&](std::size_t next) {
            return is_followed_[next] && !is_inside_[next];
          })) {
        condemn(cell);
        continue;
      }
      for (const std::size_t next : transition.next) {
        sources_[next].push_back(cell);
        add(next);
      }
    }
  }

  void condemn(std::size_t first) {
    for (std::vector<std::size_t> cells{first}; !cells.empty();) {
      const std::size_t cell = cells.back();
      cells.pop_back();
      is_inside_[cell] = false;
      const auto entry = sources_.extract(cell);
      if (entry) cells.insert(cells.end(), entry.mapped().begin(), entry.mapped().end());
    }
  }

  Box states_of(std::size_t cell) const {
    Box box = grid_.box(cell);
    for (std::size_t i = 0; i < n_; ++i)
      box[i] = region_.frame[i].width() * box[i] + Interval{region_.frame[i].low, region_.frame[i].low};
    return box;
  }

  Envelope conclude() {
    if (budget_.is_spent()) return {.frame = region_.frame, .may_leave = true, .reason = budget_.reason()};
    const std::size_t plane = n_ > 1 ? grid_.count(0) * grid_.count(1) : 1;
    std::vector<bool> is_shaded(plane);
    extent_.assign(n_, Interval::none());
    for (std::size_t cell = 0; cell < is_inside_.size(); ++cell) {
      if (!is_inside_[cell]) continue;
      const Box box = states_of(cell);
      double volume = 1;
      for (std::size_t i = 0; i < n_; ++i) {
        volume *= box[i].width();
        extent_[i].include(box[i]);
      }
      ++region_.cells;
      region_.volume += volume;
      is_shaded[cell % plane] = n_ > 1;
    }
    region_.shadow = Matrix(0, 4);
    for (std::size_t cell = 0; cell < plane; ++cell) {
      if (!is_shaded[cell]) continue;
      const Box box = states_of(cell);
      if (cell % grid_.count(0) == 0 || !is_shaded[cell - 1])
        region_.shadow.append(std::array{box[0].low, box[0].high, box[1].low, box[1].high});
      region_.shadow(region_.shadow.rows() - 1, 1) = box[0].high;
    }
    return region_;
  }

  const EnvelopeProblem& problem_;
  const Budget& budget_;
  std::size_t n_;
  DifferentialInclusion field_;
  Grid grid_;
  Polyhedron limits_;
  SuccessorFinder successors_;
  std::vector<bool> is_followed_;  ///< or is waiting to be
  std::vector<bool> is_inside_;
  std::unordered_map<std::size_t, std::vector<std::size_t>> sources_;  ///< backward: the cells that lead to each
  Box extent_;
  Envelope region_;
};

Box frame_of(const EnvelopeProblem& problem) {
  const std::size_t n = problem.limits.dimension();
  if (n == 0 || n > usual_grid.size())
    throw Refusal(".envelope takes 1 to 4 states, and the circuit has " + std::to_string(n),
                  ".robust bounds any number, up to a horizon");
  if (std::pow(static_cast<double>(problem.grid.value_or(1)), static_cast<double>(n)) > most_cells)
    throw Refusal("this grid has over 16,777,216 cells");
  Box frame = box_around(problem.limits, 1e-4);
  for (std::size_t i = 0; i < n; ++i) {
    if (frame[i].is_empty()) throw Refusal("the limits leave no room for .envelope");
    if (!frame[i].is_finite())
      throw Refusal(".envelope needs bounded limits",
                    "bound " + problem.system->model().states[i].name + " on both sides with .limit");
  }
  return frame;
}

/// What a coarser grid shows to be safe cuts the ways of the fine cells short.
Envelope find_safe_starts(const EnvelopeProblem& problem, const Box& frame, const Budget& budget) {
  Survey fine(problem, frame, problem.limits, budget);
  if (!problem.lifts_faces && count_of(problem) % 4 == 0) {
    EnvelopeProblem rough = problem;
    rough.grid = count_of(problem) / 4;
    Survey coarse(rough, frame, problem.limits, budget);
    coarse.backward();
    fine.adopt(coarse);
  }
  return fine.backward();
}

}  // namespace

Envelope find_envelope(const EnvelopeProblem& problem, const Budget& budget) {
  constexpr int most_zooms = 2;
  Box frame = frame_of(problem);
  if (problem.is_backward) return find_safe_starts(problem, frame, budget);
  // A region that stays within the limits holds every trajectory, so the next grid need only cover it.
  for (int zooms = 0;; ++zooms) {
    Survey survey(problem, frame, zooms == 0 ? problem.limits : Polyhedron(frame.size()), budget);
    Envelope region = survey.forward();
    if (region.may_leave || problem.grid || zooms == most_zooms) return region;
    const auto is_filled = [](const Interval& side, const Interval& used) { return used.width() > side.radius(); };
    if (std::ranges::equal(frame, survey.extent(), is_filled)) return region;
    frame = survey.extent();
    for (Interval& side : frame) side = side.widened(0.01 * side.width() + 1e-6 * side.magnitude());
  }
}

}  // namespace setspice::analysis
