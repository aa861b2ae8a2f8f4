#include "analysis/reach/merged/merge.hpp"

#include <algorithm>

#include "analysis/reach/merged/box_merging.hpp"
#include "analysis/reach/merged/convex.hpp"
#include "analysis/reach/merged/simulated_bands.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr double target_slack = 0.02;
/// What one grid may cost (see BoxMerging::cost).
constexpr std::size_t max_grid_cost = 500'000'000;

class Merger {
 public:
  Merger(const SampledSetting& setting, const ExplorationQuery& question, const MergeStart& merge_start,
         const std::vector<std::string>& names, const Budget& budget)
      : names_(names),
        inner_(simulate_inside(setting, question, budget)),
        task_{setting.sampled,
              setting.origins,
              merge_start,
              budget,
              {question.banded, question.absorbers, question.watched, false, true}},
        unreachable_(inner_.seen.size()) {
    for (std::size_t i = 0; i < inner_.lowest.size(); ++i) {
      const double low = std::clamp(inner_.lowest[i], -1e100, 1e100);
      const double high = std::clamp(inner_.highest[i], -1e100, 1e100);
      task_.centre.push_back((low + high) / 2);
      task_.unit.push_back(std::max(high - low, 1e-3 * std::abs(high)));
    }
    const double fallback = max_norm(task_.unit) > 0 ? 1e-3 * max_norm(task_.unit) : 1;
    for (double& unit : task_.unit) unit = unit > 1e-6 * fallback ? unit : fallback;
    result_.enclosure = task_.blank(merge_start.step);
    result_.most_shares.resize(inner_.seen.size());
  }

  MergedReachSet run(bool only_boxes) {
    const std::size_t d = task_.dimension();
    const bool fits_grid = d > 0 && d + task_.system.inputs().dimension() <= VertexPiece::max_dimension && !diverges();
    if (only_boxes) {
      if (fits_grid) use_grids(true);
      if (result_.enclosure.covered <= task_.system.steps() && d > 0) adopt(enclose_in_boxes(task_, 16), "boxes");
      if (d == 0) adopt(enclose_by_relaxation(task_), "relaxation");
    } else {
      // Each means suits another kind of circuit. A finer try is made only if the last one gained.
      for (const std::size_t effort : {24, 128}) {
        if (d == 0 || d > 8 || is_done() || !adopt(enclose_in_hulls(task_, effort), "convex hulls") || slack() > 1)
          break;
      }
      if (!is_done() && fits_grid && !task_.system.has_inputs()) use_grids(false);
      if (!is_done() && d > 4) adopt(enclose_in_boxes(task_, 1), "one box");
      if (!is_done() && slack() > 0.1) adopt(enclose_by_relaxation(task_), "relaxation");
      if (!is_done() && fits_grid && task_.system.has_inputs() && slack() > 0.1) use_grids(false);
    }
    if (slack() < 1e3) result_.slack = slack();
    result_.seen = std::move(inner_.seen);
    result_.extremes = std::move(inner_.extremes);
    return std::move(result_);
  }

 private:
  double slack() const { return slack_of(result_.enclosure, inner_, task_.merge_start.step); }

  /// On a grid that holds the end of such a run, its start would be lost in rounding.
  bool diverges() const {
    for (std::size_t i = 0; i < task_.dimension(); ++i) {
      double start = 1;
      for (const Start& own : task_.origins.starts)
        start = std::max(start, std::abs(own.set.c[i]) + sum_norm(own.set.M.row(i)));
      if (task_.unit[i] > 1e5 * start) return true;
    }
    return false;
  }

  bool is_in_doubt(std::size_t region) const {
    const bool matters = region == names_.size() || !names_[region].empty();
    return matters && inner_.seen[region].step == never &&
           result_.enclosure.meeting(task_.question, region).first != never;
  }

  bool is_done() const {
    for (std::size_t region = 0; region < inner_.seen.size(); ++region) {
      if (is_in_doubt(region)) return task_.budget.is_spent();
    }
    return slack() <= target_slack || task_.budget.is_spent();
  }

  /// True if it made the bounds tighter, or took them further.
  bool adopt(const Enclosure& enclosure, const std::string& method) {
    const auto before = std::pair(slack(), result_.enclosure.covered);
    result_.enclosure.intersect(enclosure);
    const bool gains = slack() < before.first || result_.enclosure.covered > before.second;
    if (gains && slack() < before.first / 4) result_.methods.clear();
    if (gains && std::ranges::count(result_.methods, method) == 0) result_.methods.push_back(method);
    return gains;
  }

  /// A long window wraps less often, but stretches each box further. The best is found on a coarse grid.
  std::size_t choose_window(BoxMerging::Options options) const {
    if (task_.system.has_inputs()) return 1;
    std::pair<double, std::size_t> best{infinity, std::min<std::size_t>(10, task_.system.steps())};
    options.max_cost /= 10;
    for (const std::size_t window : {5, 10, 20, 40, 80, 160}) {
      if (window > task_.system.steps()) break;
      options.window = window;
      const BoxMerging grid(task_, options);
      const double own = slack_of(grid.enclosure(), inner_, task_.merge_start.step);
      if (own > best.first && best.first < 1) break;
      if (own < 0.9 * best.first) best = {own, window};
    }
    return best.second;
  }

  void use_grids(bool draws_graph) {
    const auto d = static_cast<double>(task_.dimension());
    BoxMerging::Options options{std::min(64.0, std::round(std::pow(30'000, 1 / d))), 1, max_grid_cost, draws_graph};
    options.window = choose_window(options);
    for (double last_cost = 0, last_resolution = 0;;) {
      const BoxMerging grid(task_, options);
      adopt(grid.enclosure(), "boxes");
      const bool is_whole = grid.enclosure().covered > task_.system.steps();
      if (is_whole) refine(grid);
      if (draws_graph && (is_whole || !result_.graph)) result_.graph = grid.graph(names_, unreachable_);
      // A grid that runs over may be too fine for the budget, or so coarse that its errors feed on themselves.
      const auto cost = static_cast<double>(grid.cost());
      if (is_done() || (!is_whole && last_cost > 0)) return;
      const double order =
          last_cost > 0
              ? std::clamp(std::log(cost / last_cost) / std::log(options.resolution / last_resolution), 1.0, 2 * d)
              : d + 1;
      const double factor = is_whole ? std::min(2.0, std::pow(0.8 * max_grid_cost / cost, 1 / order)) : 0.5;
      if ((is_whole && factor < 1.25) || options.resolution * factor > 8192 || options.resolution < 4) return;
      last_cost = is_whole ? cost : 0;
      last_resolution = options.resolution;
      options.resolution = std::round(options.resolution * factor);
    }
  }

  void refine(const BoxMerging& grid) {
    for (std::size_t region = 0; region < inner_.seen.size(); ++region) {
      if (result_.enclosure.meeting(task_.question, region).first == never ||
          (region < names_.size() && names_[region].empty()))
        continue;
      const BoxMerging::Refinement found = grid.refine(region);
      if (found.most_share)
        result_.most_shares[region] = std::min(*found.most_share, result_.most_shares[region].value_or(1));
      if (found.extremum.step < inner_.seen[region].step)
        inner_.seen[region] = {task_.origins.scenario(task_.system, found.extremum), found.extremum.step};
      unreachable_[region] = found.is_unreachable;
      // Before the first step that the exact paths reach it, or with none, at all steps, it is not met.
      const std::size_t until = found.is_unreachable      ? result_.enclosure.covered
                                : found.extremum.exists() ? found.extremum.step
                                                          : 0;
      for (std::size_t k = result_.enclosure.first; k < until; ++k) {
        double& depth = result_.enclosure.bands.depth(k, region);
        depth = std::min(depth, -std::numeric_limits<double>::min());
      }
    }
  }

  const std::vector<std::string>& names_;
  SimulatedBands inner_;
  MergeTask task_;
  std::vector<bool> unreachable_;
  MergedReachSet result_;
};

}  // namespace

MergedReachSet merge(const SampledSetting& setting, const ExplorationQuery& question, const MergeStart& merge_start,
                     bool only_boxes, const std::vector<std::string>& region_names, const Budget& budget) {
  return Merger(setting, question, merge_start, region_names, budget).run(only_boxes);
}

}  // namespace setspice::analysis
