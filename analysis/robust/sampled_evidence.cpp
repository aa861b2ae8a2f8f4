#include "analysis/robust/sampled_evidence.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/robust/circuit_search.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

class EvidenceCollector {
 public:
  EvidenceCollector(const Property& property, const ReachSet& reach_set, const RobustProblem& problem,
                    const SampledSetting& setting, const Budget& budget)
      : property_(property),
        reach_set_(reach_set),
        problem_(problem),
        setting_(setting),
        budget_(budget),
        region_(region_of(property, problem.sampled)),
        end_(problem.sampled.end()),
        window_{property.window.from, std::min(property.window.to, end_)} {}

  PropertyEvidence evidence_on_never(std::size_t region) const {
    if (window_.from > window_.to) return {.run_ends_early = end_};
    const ReachSet::Meeting meeting = reach_set_.meeting(region);
    std::vector<Scenario> seeds = meeting.deepest;
    for (Scenario& extreme : reach_set_.extremes()) seeds.push_back(std::move(extreme));
    // A discrete model has nothing between its samples.
    const bool is_covered = reach_set_.covered() > region_.last;
    const bool is_settled = setting_.sampled.model().is_discrete && meeting.may_step == never && is_covered;
    const FalsifierResult attempt =
        is_settled ? FalsifierResult{}
                   : search_circuit(setting_, std::move(seeds), property_.condition, window_, 1, budget_);
    PropertyEvidence evidence{.has_no_sample = region_.first > region_.last};
    if (!is_settled) evidence.closest = setting_.replayer.setup(attempt.scenario, end_);
    if (is_covered && std::isfinite(meeting.depth)) evidence.margin = -meeting.depth;
    if (attempt.visit.is_clear || (attempt.visit.meets && meeting.step != never)) {
      evidence.witness = witness_at(attempt, attempt.visit.time);
      evidence.margin = std::min(evidence.margin.value_or(infinity), -attempt.visit.depth);
    }
    if (runs_past_end()) evidence.run_ends_early = end_;
    if (!is_covered)
      evidence.not_followed = reach_set_.reason().empty() ? "the bounds end before it does" : reach_set_.reason();
    if (first_infeasible() <= region_.last) evidence.cut_by_limit = time_of(first_infeasible());
    if (meeting.step != never) {
      evidence.bounds_break_it = fmt::format(
          "the sampled model breaks it at {:g} s, but no trajectory of the circuit was found that does; try a shorter "
          "step",
          time_of(meeting.step));
    } else if (meeting.may_step != never) {
      evidence.bounds_break_it = fmt::format(
          "the merged bounds break it from {:g} s on, but no trajectory was found that does; try a smaller initial "
          "set, a shorter run or method=exact",
          time_of(meeting.may_step));
    } else if (budget_.is_spent()) {
      evidence.bounds_break_it = not_replayed();
    }
    return evidence;
  }

  /// Trajectories end where they meet the condition. Those that are left at the end of the window may break the
  /// property.
  PropertyEvidence evidence_on_eventually(std::size_t region) const {
    if (window_.from > window_.to) return {.run_ends_early = end_};
    std::string reason;
    const Exploration found = catch_survivors(0, affordable_work(setting_, problem_.method), reason);
    const AbsorbedSet& survivors = found.findings.absorbed_sets.back();
    const AbsorbedSet& infeasible = found.findings.absorbed_sets.front();
    std::vector<Scenario> seeds = setting_.scenarios({survivors.earliest});
    for (Scenario& extreme : reach_set_.extremes()) seeds.push_back(std::move(extreme));
    const FalsifierResult attempt =
        search_circuit(setting_, std::move(seeds), property_.condition, window_, -1, budget_);
    PropertyEvidence evidence{.closest = setting_.replayer.setup(attempt.scenario, end_),
                              .has_no_sample = region_.first > region_.last};
    if (!attempt.visit.may_meet && !runs_past_end()) {
      evidence.witness = witness_at(attempt, window_.to);
      evidence.margin = attempt.visit.depth;
    } else if (budget_.is_spent()) {
      evidence.bounds_break_it = not_replayed();
    } else if (survivors.count > 0) {
      if (runs_past_end()) evidence.run_ends_early = end_;
      evidence.bounds_break_it =
          "some trajectories of the sampled model meet it at no sample, but none of the circuit was found that stays "
          "out; try a shorter step";
    } else if (infeasible.count > 0) {
      evidence.cut_by_limit = time_of(infeasible.earliest.step);
    } else if (found.covered > region_.last) {
      if (!evidence.has_no_sample) evidence.margin = margin_of_eventually(attempt.visit.depth, found.work);
    } else if (!is_all_inside(region)) {
      evidence.not_followed = reason.empty() ? "the switching sequences are too many to keep apart" : reason;
    }
    return evidence;
  }

 private:
  double time_of(std::size_t step) const { return problem_.sampled.step * static_cast<double>(step); }
  bool runs_past_end() const { return property_.window.to < infinity && property_.window.to > end_ * (1 + 1e-9); }

  std::size_t first_infeasible() const {
    return reach_set_.meeting(problem_.targets.size() + problem_.properties.size()).may_step;
  }

  /// Whether, before any trajectory can be ended, there is a sample at which the merged set misses the opposite
  /// condition.
  bool is_all_inside(std::size_t region) const { return reach_set_.first_miss(region) < first_infeasible(); }

  Witness witness_at(const FalsifierResult& attempt, double time) const {
    return setting_.replayer.witness(attempt.scenario, time, problem_.sampled.signals);
  }

  std::string not_replayed() const { return "its worst cases were not replayed on the circuit: " + budget_.reason(); }

  Exploration catch_survivors(double margin, std::size_t work, std::string& reason) const {
    ExplorationQuery question{
        0, {{{problem_.sampled.infeasible}}, {region_, {}, false, margin}, {{Condition{}, region_.last}}}, {}, false};
    return explore_all(setting_.sampled, setting_.origins, question, {work}, budget_, reason);
  }

  /// By how much the condition could be narrowed before some trajectory misses it, if that is cheap to find.
  std::optional<double> margin_of_eventually(double guess, std::size_t work) const {
    const std::size_t affordable = affordable_work(setting_, Method::automatic) / 50;
    if (work > affordable || !std::isfinite(guess)) return {};
    double kept = 0;
    double broken = infinity;
    double simulation = std::max(std::abs(guess), 1e-300);
    for (int round = 0; round < 30 && broken - kept > 1e-6 * simulation; ++round) {
      std::string reason;
      const Exploration found = catch_survivors(simulation, affordable, reason);
      const bool is_kept = found.covered > region_.last &&
                           found.findings.absorbed_sets.front().count + found.findings.absorbed_sets.back().count == 0;
      (is_kept ? kept : broken) = simulation;
      simulation = broken == infinity ? 2 * simulation : (kept + broken) / 2;
    }
    return kept < 1e-250 ? 0 : kept;  // as for an equality
  }

  const Property& property_;
  const ReachSet& reach_set_;
  const RobustProblem& problem_;
  const SampledSetting& setting_;
  const Budget& budget_;
  Region region_;
  double end_;
  Window window_;
};

}  // namespace

Region region_of(const Property& property, const ReachProblem& problem) {
  const auto steps = static_cast<double>(problem.steps);
  const double first = std::clamp(std::ceil(property.window.from / problem.step - 1e-9), 0.0, steps + 1);
  const double last =
      std::clamp(std::floor(property.window.to / problem.step + 1e-9), 0.0, static_cast<double>(problem.last_judged()));
  return {property.condition, static_cast<std::size_t>(first), static_cast<std::size_t>(last)};
}

PropertyEvidence evidence_on(const Property& property, std::size_t region, const ReachSet& reach_set,
                             const RobustProblem& problem, const SampledSetting& setting, const Budget& budget) {
  const EvidenceCollector collector(property, reach_set, problem, setting, budget);
  return property.eventually ? collector.evidence_on_eventually(region) : collector.evidence_on_never(region);
}

}  // namespace setspice::analysis
