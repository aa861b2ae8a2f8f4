#include "analysis/robust/reach_set.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace setspice::analysis {

using namespace pwa;

std::size_t affordable_work(const SampledSetting& setting, Method method) {
  if (method == Method::exact) return never;
  const SampledSystem& system = setting.sampled;
  std::size_t d = 0;
  for (const Start& start : setting.origins.starts) d = std::max(d, start.set.dimension());
  // A few seconds' worth, and always enough for the roots alone. In a large circuit merging costs even more.
  const std::size_t branching = setting.origins.has_few_unknowns
                                    ? 1'500'000'000 / ((std::size_t{2} << d) * (system.states() + 3))
                                    : 600'000 / (20 + std::min<std::size_t>(system.states() + d, 300));
  return branching + 4 * setting.origins.roots.size() * (system.schedule().first_substep(system.steps()) + 1);
}

ReachSet::ReachSet(const SampledSetting& setting, const ExplorationQuery& question, Method method,
                   const std::vector<Plane>& planes, const std::vector<std::string>& region_names, const Budget& budget)
    : setting_(setting), question_(question) {
  const SampledSystem& system = setting.sampled;
  // The papers' method is exact until the set first splits.
  ExploreOptions options{affordable_work(setting, method), planes};
  if (method == Method::boxes) options.max_pieces = setting.origins.roots.size();
  MergeStart merge_start;
  if (setting.origins.has_few_unknowns) {
    ExactReachSet<VertexPiece> found = explore<VertexPiece>(system, setting.origins, question, options, budget);
    exact_ = std::move(found.exploration);
    reason_ = std::move(found.reason);
    merge_start.frontier = std::move(found.frontier);
  } else {
    exact_ = explore_all(system, setting.origins, question, options, budget, reason_);
  }
  if (is_exact() || !reason_.empty()) return;
  merge_start.step = exact_.covered;
  merged_ = merge(setting, question, merge_start, method == Method::boxes, region_names, budget);
  if (covered() > system.steps()) return;
  const double stopped = system.schedule().step() * static_cast<double>(covered());
  reason_ = budget.is_spent()
                ? budget.reason()
                : fmt::format(
                      "from {:g} s on, the set meets too many cells, or grows without bound when it is merged; "
                      "try a smaller initial set or smaller inputs",
                      stopped);
}

ReachSet::Meeting ReachSet::meeting(std::size_t region) const {
  const bool is_limit = region == question_.watched.size();
  const Region& asked = is_limit ? question_.absorbers[0].region : question_.watched[region];
  const RegionExtrema seen =
      is_limit ? RegionExtrema{{}, exact_.findings.absorbed_sets[0].earliest} : exact_.findings.watched[region];
  Meeting result{seen.earliest.step,
                 seen.deepest.value,
                 seen.earliest.step,
                 {},
                 setting_.scenarios({seen.deepest, seen.earliest})};
  if (seen.earliest.exists()) result.first = setting_.origins.scenario(setting_.sampled, seen.earliest);
  if (merged_.enclosure.covered > exact_.covered) {
    const auto [step, depth] = merged_.enclosure.meeting(question_, region);
    result.may_step = std::min(result.may_step, step);
    result.depth = std::max(result.depth, depth);
  }
  if (region < merged_.seen.size()) {
    const MergedReachSet::Seen& simulated = merged_.seen[region];
    result.deepest.push_back(simulated.scenario);
    if (simulated.step < result.step) result.first = simulated.scenario;
    result.step = std::min(result.step, simulated.step);
  }
  if (covered() <= std::min(asked.last, setting_.sampled.steps()) && !asked.condition.is_nothing())
    result.may_step = std::min(result.may_step, covered());
  result.may_step = std::min(result.may_step, result.step);
  return result;
}

std::size_t ReachSet::first_miss(std::size_t region) const {
  for (std::size_t k = merged_.enclosure.first; k < merged_.enclosure.covered; ++k) {
    if (question_.watched[region].is_open_at(k) && merged_.enclosure.bands.depth(k, region) < 0) return k;
  }
  return never;
}

double ReachSet::open_share(std::size_t region) const {
  const bool is_limit = region == question_.watched.size();
  if (is_exact() || (is_limit && question_.absorbers[0].region.condition.is_nothing())) return 0;
  if (covered() <= setting_.sampled.steps()) return 1;
  return merged_.enclosure.meeting(question_, region).first == never ? 0 : merged_.most_shares[region].value_or(1);
}

std::vector<Scenario> ReachSet::extremes() const {
  std::vector<Scenario> result = merged_.extremes;
  for (Scenario& scenario : setting_.scenarios(exact_.findings.extremes)) result.push_back(std::move(scenario));
  return result;
}

void ReachSet::move_into(Robustness& result) {
  result.covered = covered();
  result.exact_samples = exact_.covered;
  result.bands = std::move(exact_.bands);
  for (std::size_t k = result.exact_samples; k < result.covered; ++k)
    result.bands.copy_step(k, merged_.enclosure.bands, k);
  result.outlines = std::move(exact_.findings.outlines);
  result.merged_by = std::move(merged_.methods);
  result.slack = merged_.slack;
  result.graph = std::move(merged_.graph);
  result.reason = reason_;
}

}  // namespace setspice::analysis
