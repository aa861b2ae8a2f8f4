#include "analysis/reach/flowpipe/repartition.hpp"

#include <deque>

#include "analysis/reach/flowpipe/tile.hpp"
#include "analysis/reach/flowpipe/time_window.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The tiles of one merged set, halved where their errors show on the boundary of them all.
class Tiling {
 public:
  /// Both must outlive it.
  Tiling(const WindowContext& context, const MergedSet& merged_set, double tolerance)
      : context_(context), whole_(merged_set.hull.as_set()), rows_(merged_set.hull.rows) {
    for (std::size_t r = 0; r < rows_.rows(); ++r) {
      const double size = absolute_dot(rows_.row(r), context.mode_cache.setting().sizes);
      for (double& entry : rows_.row(r)) entry /= size;
    }
    VertexPiece shape = VertexPiece::of_unknowns(whole_.cuts);
    context.mode_cache.spend(10.0 * static_cast<double>(rows_.rows() * rows_.rows() * whole_.dimension()));
    if (shape.is_empty()) throw EnclosureFailure("the enclosure is lost to rounding");
    add(std::make_unique<Tile>(context, merged_set, whole_, std::move(shape)));
    while (entries_.size() < context.effort.tiles && halve_worst(tolerance)) continue;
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
    for (const ConvexPart& convex_part : tile->convex_parts()) {
      for (std::size_t r = 0; r < rows_.rows(); ++r)
        supports[r] = std::max(supports[r], convex_part.support(rows_.row(r)));
      context_.mode_cache.spend(3.0 * static_cast<double>(rows_.entries().size() * (convex_part.corners.rows() +
                                                                                    convex_part.generators.rows())));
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
      // The last time window hands nothing over.
      double most = entry.tile->error() == infinity || entry.tile->time_window().run.outlasts ? entry.tile->error() : 0;
      for (std::size_t r = 0; r < inner.size() && entry.supports[r] > -infinity; ++r)
        most = std::max(most, entry.supports[r] - inner[r]);
      return entry.is_final ? 0 : most;
    };
    context_.mode_cache.spend(4.0 * static_cast<double>(inner.size() * entries_.size()));
    const auto worst = std::ranges::max_element(entries_, {}, excess);
    if (excess(*worst) <= tolerance || context_.budget.is_spent()) return false;
    std::vector<std::unique_ptr<Tile>> halves = worst->tile->halves();
    worst->is_final = true;
    if (halves.empty()) return worst->tile->error() < infinity;
    entries_.erase(worst);
    for (auto& half : halves) add(std::move(half));
    return true;
  }

  const WindowContext& context_;
  InitialSet whole_;
  Matrix rows_;  ///< each gives a share of the sizes of the states
  std::vector<Entry> entries_;
};

class Repartitioner {
 public:
  Repartitioner(const FlowProblem& problem, const Unknowns& unknowns, const AccuracySettings& effort,
                Observer& observer, const Budget& budget)
      : mode_cache_(*problem.setting, problem.guess),
        context_{mode_cache_, problem, unknowns, effort, observer, budget},
        setting_(*problem.setting),
        directions_(spread_directions(setting_.states, effort.tiles > first_tiles(setting_.states) ? 2 : 1)),
        tolerance_(5 * effort.error),
        length_(problem.stop / 100) {
    // The tolerances are drawn anew for each time window, which only narrower ones can mend. Finer tiles would be
    // wasted.
    result_.split_scores = SplitScores(unknowns.count);
    for (std::size_t i = setting_.states; i < setting_.first_input; ++i) {
      const TaylorModel& value = unknowns.states[i];
      Vector shares(unknowns.count);
      for (std::size_t j = 0; j < shares.size(); ++j) shares[j] = value(1 + j) / (value.range().magnitude() + 1e-300);
      result_.split_scores.add(shares);
      tolerance_ += 0.3 * std::min(sum_norm(shares), 0.1);
    }
  }

  Flowpipe run(const std::function<std::vector<InitialEnclosure>()>& initial_enclosure) {
    try {
      const TimeWindow time_window =
          first_time_window(mode_cache_, context_.problem, context_.unknowns, initial_enclosure, context_.effort,
                            context_.observer, context_.budget);
      if (!time_window.run.trouble.empty()) throw EnclosureFailure(time_window.run.trouble);
      const std::vector<ConvexPart> convex_parts =
          convex_parts_of(time_window, setting_.states, [](const TaylorModels& /*given*/) { return Matrix(1, 0); });
      std::map<Segments, Crowd> clusters;
      for (const ConvexPart& convex_part : convex_parts)
        cluster_of(clusters, convex_part).convex_parts.push_back(&convex_part);
      remerge(clusters);
      while (!merged_sets_.empty()) take_time_window();
      if (!result_.outlasts && !has_absorbed_) throw EnclosureFailure("the circuit's equations have no solution");
      result_.covered = infinity;
    } catch (const EnclosureFailure& failure) {
      result_.trouble = failure.what();
    }
    result_.work = mode_cache_.work() + context_.observer.work();
    return std::move(result_);
  }

 private:
  /// The convex parts of one kind, and the frame that the largest of their tiles has carried.
  struct Crowd {
    std::vector<const ConvexPart*> convex_parts;
    Matrix carried;
  };

  Crowd& cluster_of(std::map<Segments, Crowd>& clusters, const ConvexPart& convex_part) const {
    const Segments kind = setting_.abrupt_part(convex_part.possible_mode->cell->mode->segments);
    return clusters.try_emplace(kind, Crowd{{}, Matrix(setting_.states, 0)}).first->second;
  }

  void remerge(const std::map<Segments, Crowd>& clusters) {
    std::vector<MergedSet> next;
    for (const auto& [kind, cluster] : clusters) {
      const TemplatePolytope& hull =
          next.emplace_back(gather(setting_, cluster.convex_parts, directions_, cluster.carried)).hull;
      for (const ConvexPart* convex_part : cluster.convex_parts)
        mode_cache_.spend(6.0 * static_cast<double>(hull.rows.entries().size() *
                                                    (convex_part->corners.rows() + convex_part->generators.rows())));
      if (std::ranges::count(hull.bounds, -infinity) > 0) {
        next.pop_back();
        continue;
      }
      for (std::size_t i = 0; i < setting_.states; ++i) {
        if (!(sum_norm(hull.axes.row(i)) < 6 * setting_.sizes[i]) || !is_finite(hull.bounds))
          throw EnclosureFailure("the enclosure blows up");
      }
    }
    merged_sets_ = std::move(next);
  }

  double end_of_time_window() const {
    const double stop = context_.problem.stop;
    const double now = result_.covered;
    const double end = now + 1.3 * length_ >= stop ? stop : now + length_;
    if (const auto step = context_.problem.sampling)
      return *step * std::max(std::round(end / *step), std::round(now / *step) + 1);
    const double next_break = merged_sets_.front().piece.clock.next_break();
    return next_break > now + 0.5 * length_ && next_break < now + 1.3 * length_ ? std::min(next_break, stop) : end;
  }

  /// A time window that fails is tried again at a quarter of its length.
  void take_time_window() {
    const double stop = context_.problem.stop;
    if (mode_cache_.work() + context_.observer.work() > context_.effort.work)
      throw EnclosureFailure("it takes too many steps");
    context_.end = end_of_time_window();
    std::deque<Tiling> tilings;
    std::vector<Tile*> tiles;
    for (const MergedSet& merged_set : merged_sets_)
      std::ranges::copy(tilings.emplace_back(context_, merged_set, tolerance_).tiles(), std::back_inserter(tiles));
    if (const auto failed = std::ranges::find(tiles, infinity, &Tile::error); failed != tiles.end()) {
      if ((length_ /= 4) < 1e-4 * stop || context_.budget.is_spent())
        throw EnclosureFailure((*failed)->time_window().run.trouble);
      return;
    }
    std::ranges::stable_sort(tiles, {}, &Tile::error);
    std::map<Segments, Crowd> clusters;
    double slack = infinity;
    for (Tile* tile : tiles) {
      tile->report();
      result_.outlasts = result_.outlasts || tile->time_window().run.outlasts;
      has_absorbed_ = has_absorbed_ || tile->time_window().has_absorbed;
      for (const ConvexPart& convex_part : tile->convex_parts()) {
        Crowd& cluster = cluster_of(clusters, convex_part);
        if (cluster.convex_parts.empty()) cluster.carried = tile->carried_axes();
        cluster.convex_parts.push_back(&convex_part);
        slack = cluster.convex_parts.size() == 1 ? std::min(slack, tile->slack()) : slack;
      }
    }
    result_.covered = context_.end;
    remerge(clusters);
    // Within a time window, the inputs should widen a tile by no more than about its size.
    const double size = 1.25 * std::sqrt(context_.effort.error);
    length_ = std::clamp(length_ * std::clamp(size / (slack + 1e-300), 0.5, 2.0), stop * size / 12, stop / 8);
  }

  ModeCache mode_cache_;
  WindowContext context_;
  const EnclosureContext& setting_;

  Matrix directions_;
  double tolerance_;  ///< of the errors on the boundary in one time window
  double length_;     ///< of a time window
  std::vector<MergedSet> merged_sets_;
  Flowpipe result_;
  bool has_absorbed_ = false;
};

}  // namespace

Flowpipe repartition(const FlowProblem& problem, const Unknowns& unknowns,
                     const std::function<std::vector<InitialEnclosure>()>& initial_enclosure,
                     const AccuracySettings& effort, Observer& observer, const Budget& budget) {
  return Repartitioner(problem, unknowns, effort, observer, budget).run(initial_enclosure);
}

}  // namespace setspice::analysis
