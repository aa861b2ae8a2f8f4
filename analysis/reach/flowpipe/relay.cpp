#include "analysis/reach/flowpipe/relay.hpp"

#include <deque>

#include "analysis/reach/flowpipe/lap.hpp"
#include "analysis/reach/flowpipe/tile.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The tiles of one gathering, halved where their errors show on the boundary of them all.
class Tiling {
 public:
  /// Both must outlive it.
  Tiling(const Stage& stage, const Gathering& gathering, double tolerance)
      : stage_(stage), whole_(gathering.hull.as_set()), rows_(gathering.hull.rows) {
    for (std::size_t r = 0; r < rows_.rows(); ++r) {
      const double size = absolute_dot(rows_.row(r), stage.atlas.setting().sizes);
      for (double& entry : rows_.row(r)) entry /= size;
    }
    VertexPiece shape = VertexPiece::of_unknowns(whole_.cuts);
    stage.atlas.spend(10.0 * static_cast<double>(rows_.rows() * rows_.rows() * whole_.dimension()));
    if (shape.is_empty()) throw Breakdown("the enclosure is lost to rounding");
    add(std::make_unique<Tile>(stage, gathering, whole_, std::move(shape)));
    while (entries_.size() < stage.effort.tiles && halve_worst(tolerance)) continue;
  }
  Tiling(const Tiling&) = delete;
  Tiling& operator=(const Tiling&) = delete;
  ~Tiling() = default;

  std::vector<Tile*> tiles() const {
    std::vector<Tile*> result;
    for (const Entry& entry : entries_) result.push_back(entry.tile.get());
    return result;
  }

 private:
  struct Entry {
    std::unique_ptr<Tile> tile;
    Vector supports;
    bool is_final = false;
  };

  void add(std::unique_ptr<Tile> tile) {
    Vector supports(rows_.rows(), -infinity);
    for (const Patch& patch : tile->patches()) {
      for (std::size_t r = 0; r < rows_.rows(); ++r) supports[r] = std::max(supports[r], patch.support(rows_.row(r)));
      stage_.atlas.spend(
          3.0 * static_cast<double>(rows_.entries().size() * (patch.corners.rows() + patch.generators.rows())));
    }
    entries_.push_back({std::move(tile), std::move(supports)});
  }

  bool halve_worst(double tolerance) {
    Vector inner(rows_.rows(), -infinity);
    for (const Entry& entry : entries_) {
      for (std::size_t r = 0; r < inner.size(); ++r)
        inner[r] = std::max(inner[r], entry.supports[r] - entry.tile->error());
    }
    const auto excess = [&](const Entry& entry) {
      // The last lap hands nothing over.
      double most = entry.tile->error() == infinity || entry.tile->lap().run.outlasts ? entry.tile->error() : 0;
      for (std::size_t r = 0; r < inner.size() && entry.supports[r] > -infinity; ++r)
        most = std::max(most, entry.supports[r] - inner[r]);
      return entry.is_final ? 0 : most;
    };
    stage_.atlas.spend(4.0 * static_cast<double>(inner.size() * entries_.size()));
    const auto worst = std::ranges::max_element(entries_, {}, excess);
    if (excess(*worst) <= tolerance || stage_.budget.is_spent()) return false;
    std::vector<std::unique_ptr<Tile>> halves = worst->tile->halves();
    worst->is_final = true;
    if (halves.empty()) return worst->tile->error() < infinity;
    entries_.erase(worst);
    for (auto& half : halves) add(std::move(half));
    return true;
  }

  const Stage& stage_;
  InitialSet whole_;
  Matrix rows_;  ///< each gives a share of the sizes of the states
  std::vector<Entry> entries_;
};

class Relay {
 public:
  Relay(const FlowProblem& problem, const Unknowns& unknowns, const Effort& effort, Observer& observer,
        const Budget& budget)
      : atlas_(*problem.setting, problem.guess),
        stage_{atlas_, problem, unknowns, effort, observer, budget},
        setting_(*problem.setting),
        directions_(spread_directions(setting_.states, effort.tiles > first_tiles(setting_.states) ? 2 : 1)),
        tolerance_(5 * effort.error),
        length_(problem.stop / 100) {
    // The tolerances are drawn anew for each lap, which only narrower ones can mend. Finer tiles would be wasted.
    result_.blame = Blame(unknowns.count);
    for (std::size_t i = setting_.states; i < setting_.first_input; ++i) {
      const Jet& value = unknowns.states[i];
      Vector shares(unknowns.count);
      for (std::size_t j = 0; j < shares.size(); ++j) shares[j] = value(1 + j) / (value.range().magnitude() + 1e-300);
      result_.blame.add(shares);
      tolerance_ += 0.3 * std::min(sum_norm(shares), 0.1);
    }
  }

  Flowpipe run(const std::function<std::vector<Launch>()>& launch) {
    try {
      const Lap lap =
          first_lap(atlas_, stage_.problem, stage_.unknowns, launch, stage_.effort, stage_.observer, stage_.budget);
      if (!lap.run.trouble.empty()) throw Breakdown(lap.run.trouble);
      const std::vector<Patch> patches =
          patches_of(lap, setting_.states, [](const Jets& /*given*/) { return Matrix(1, 0); });
      std::map<Segments, Crowd> crowds;
      for (const Patch& patch : patches) crowd_of(crowds, patch).patches.push_back(&patch);
      regather(crowds);
      while (!gatherings_.empty()) take_lap();
      if (!result_.outlasts && !has_absorbed_) throw Breakdown("the circuit's equations have no solution");
      result_.covered = infinity;
    } catch (const Breakdown& breakdown) {
      result_.trouble = breakdown.what();
    }
    result_.work = atlas_.work() + stage_.observer.work();
    return std::move(result_);
  }

 private:
  /// The patches of one kind, and the frame that the largest of their tiles has carried.
  struct Crowd {
    std::vector<const Patch*> patches;
    Matrix carried;
  };

  Crowd& crowd_of(std::map<Segments, Crowd>& crowds, const Patch& patch) const {
    const Segments kind = setting_.abrupt_part(patch.presence->cell->mode->segments);
    return crowds.try_emplace(kind, Crowd{{}, Matrix(setting_.states, 0)}).first->second;
  }

  void regather(const std::map<Segments, Crowd>& crowds) {
    std::vector<Gathering> next;
    for (const auto& [kind, crowd] : crowds) {
      const Hull& hull = next.emplace_back(gather(setting_, crowd.patches, directions_, crowd.carried)).hull;
      for (const Patch* patch : crowd.patches)
        atlas_.spend(
            6.0 * static_cast<double>(hull.rows.entries().size() * (patch->corners.rows() + patch->generators.rows())));
      if (std::ranges::count(hull.bounds, -infinity) > 0) {
        next.pop_back();
        continue;
      }
      for (std::size_t i = 0; i < setting_.states; ++i) {
        if (!(sum_norm(hull.axes.row(i)) < 6 * setting_.sizes[i]) || !is_finite(hull.bounds))
          throw Breakdown("the enclosure blows up");
      }
    }
    gatherings_ = std::move(next);
  }

  double end_of_lap() const {
    const double stop = stage_.problem.stop;
    const double now = result_.covered;
    const double end = now + 1.3 * length_ >= stop ? stop : now + length_;
    if (const auto step = stage_.problem.sampling)
      return *step * std::max(std::round(end / *step), std::round(now / *step) + 1);
    const double next_break = gatherings_.front().piece.clock.next_break();
    return next_break > now + 0.5 * length_ && next_break < now + 1.3 * length_ ? std::min(next_break, stop) : end;
  }

  /// A lap that fails is tried again at a quarter of its length.
  void take_lap() {
    const double stop = stage_.problem.stop;
    if (atlas_.work() + stage_.observer.work() > stage_.effort.work) throw Breakdown("it takes too many steps");
    stage_.end = end_of_lap();
    std::deque<Tiling> tilings;
    std::vector<Tile*> tiles;
    for (const Gathering& gathering : gatherings_)
      std::ranges::copy(tilings.emplace_back(stage_, gathering, tolerance_).tiles(), std::back_inserter(tiles));
    if (const auto failed = std::ranges::find(tiles, infinity, &Tile::error); failed != tiles.end()) {
      if ((length_ /= 4) < 1e-4 * stop || stage_.budget.is_spent()) throw Breakdown((*failed)->lap().run.trouble);
      return;
    }
    std::ranges::stable_sort(tiles, {}, &Tile::error);
    std::map<Segments, Crowd> crowds;
    double slack = infinity;
    for (Tile* tile : tiles) {
      tile->report();
      result_.outlasts = result_.outlasts || tile->lap().run.outlasts;
      has_absorbed_ = has_absorbed_ || tile->lap().has_absorbed;
      for (const Patch& patch : tile->patches()) {
        Crowd& crowd = crowd_of(crowds, patch);
        if (crowd.patches.empty()) crowd.carried = tile->carried_axes();
        crowd.patches.push_back(&patch);
        slack = crowd.patches.size() == 1 ? std::min(slack, tile->slack()) : slack;
      }
    }
    result_.covered = stage_.end;
    regather(crowds);
    // Within a lap, the inputs should widen a tile by no more than about its size.
    const double size = 1.25 * std::sqrt(stage_.effort.error);
    length_ = std::clamp(length_ * std::clamp(size / (slack + 1e-300), 0.5, 2.0), stop * size / 12, stop / 8);
  }

  Atlas atlas_;
  Stage stage_;
  const FlowSetting& setting_;

  Matrix directions_;
  double tolerance_;  ///< of the errors on the boundary in one lap
  double length_;     ///< of a lap
  std::vector<Gathering> gatherings_;
  Flowpipe result_;
  bool has_absorbed_ = false;
};

}  // namespace

Flowpipe relay(const FlowProblem& problem, const Unknowns& unknowns, const std::function<std::vector<Launch>()>& launch,
               const Effort& effort, Observer& observer, const Budget& budget) {
  return Relay(problem, unknowns, effort, observer, budget).run(launch);
}

}  // namespace setspice::analysis
