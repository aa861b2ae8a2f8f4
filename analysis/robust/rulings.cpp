#include "analysis/robust/rulings.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/robust/falsifier.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

class Judge {
 public:
  Judge(const Claim& claim, const Coverage& coverage, const RobustProblem& problem, const SampledSetting& setting,
        const Budget& budget)
      : claim_(claim),
        coverage_(coverage),
        problem_(problem),
        setting_(setting),
        budget_(budget),
        region_(region_of(claim, problem.sampled)),
        end_(problem.sampled.end()),
        window_{claim.window.from, std::min(claim.window.to, end_)} {}

  ClaimEvidence evidence_on_never(std::size_t region) const {
    if (window_.from > window_.to) return {.run_ends_early = end_};
    const Coverage::Meeting meeting = coverage_.meeting(region);
    std::vector<Scenario> seeds = meeting.deepest;
    for (Scenario& extreme : coverage_.extremes()) seeds.push_back(std::move(extreme));
    // A discrete model has nothing between its samples.
    const bool is_covered = coverage_.covered() > region_.last;
    const bool is_settled = setting_.sampled.model().is_discrete && meeting.may_step == never && is_covered;
    const Attempt attempt =
        is_settled ? Attempt{} : search_circuit(setting_, std::move(seeds), claim_.condition, window_, 1, budget_);
    ClaimEvidence evidence{.has_no_sample = region_.first > region_.last};
    if (!is_settled) evidence.closest = setting_.replayer.setup(attempt.scenario, end_);
    if (is_covered && std::isfinite(meeting.depth)) evidence.margin = -meeting.depth;
    if (attempt.visit.is_clear || (attempt.visit.meets && meeting.step != never)) {
      evidence.witness = witness_at(attempt, attempt.visit.time);
      evidence.margin = std::min(evidence.margin.value_or(infinity), -attempt.visit.depth);
    }
    if (runs_past_end()) evidence.run_ends_early = end_;
    if (!is_covered)
      evidence.not_followed = coverage_.reason().empty() ? "the bounds end before it does" : coverage_.reason();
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

  /// Trajectories end where they meet the condition. Those that are left at the end of the window may break the claim.
  ClaimEvidence evidence_on_eventually(std::size_t region) const {
    if (window_.from > window_.to) return {.run_ends_early = end_};
    std::string reason;
    const Exploration found = catch_survivors(0, affordable_work(setting_, problem_.method), reason);
    const Haul& survivors = found.findings.hauls.back();
    const Haul& infeasible = found.findings.hauls.front();
    std::vector<Scenario> seeds = setting_.scenarios({survivors.earliest});
    for (Scenario& extreme : coverage_.extremes()) seeds.push_back(std::move(extreme));
    const Attempt attempt = search_circuit(setting_, std::move(seeds), claim_.condition, window_, -1, budget_);
    ClaimEvidence evidence{.closest = setting_.replayer.setup(attempt.scenario, end_),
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
  bool runs_past_end() const { return claim_.window.to < infinity && claim_.window.to > end_ * (1 + 1e-9); }

  std::size_t first_infeasible() const {
    return coverage_.meeting(problem_.targets.size() + problem_.claims.size()).may_step;
  }

  /// Whether, before any trajectory can be ended, there is a sample at which the merged set misses the opposite
  /// condition.
  bool is_all_inside(std::size_t region) const { return coverage_.first_miss(region) < first_infeasible(); }

  Witness witness_at(const Attempt& attempt, double time) const {
    return setting_.replayer.witness(attempt.scenario, time, problem_.sampled.signals);
  }

  std::string not_replayed() const { return "its worst cases were not replayed on the circuit: " + budget_.reason(); }

  Exploration catch_survivors(double margin, std::size_t work, std::string& reason) const {
    Question question{
        0, {{{problem_.sampled.infeasible}}, {region_, {}, false, margin}, {{Condition{}, region_.last}}}, {}, false};
    return explore_all(setting_.sampled, setting_.origins, question, {work}, budget_, reason);
  }

  /// By how much the condition could be narrowed before some trajectory misses it, if that is cheap to find.
  std::optional<double> margin_of_eventually(double guess, std::size_t work) const {
    const std::size_t affordable = affordable_work(setting_, Method::automatic) / 50;
    if (work > affordable || !std::isfinite(guess)) return {};
    double kept = 0;
    double broken = infinity;
    double trial = std::max(std::abs(guess), 1e-300);
    for (int round = 0; round < 30 && broken - kept > 1e-6 * trial; ++round) {
      std::string reason;
      const Exploration found = catch_survivors(trial, affordable, reason);
      const bool is_kept =
          found.covered > region_.last && found.findings.hauls.front().count + found.findings.hauls.back().count == 0;
      (is_kept ? kept : broken) = trial;
      trial = broken == infinity ? 2 * trial : (kept + broken) / 2;
    }
    return kept < 1e-250 ? 0 : kept;  // as for an equality
  }

  const Claim& claim_;
  const Coverage& coverage_;
  const RobustProblem& problem_;
  const SampledSetting& setting_;
  const Budget& budget_;
  Region region_;
  double end_;
  Window window_;
};

}  // namespace

Region region_of(const Claim& claim, const SampledProblem& problem) {
  const auto steps = static_cast<double>(problem.steps);
  const double first = std::clamp(std::ceil(claim.window.from / problem.step - 1e-9), 0.0, steps + 1);
  const double last =
      std::clamp(std::floor(claim.window.to / problem.step + 1e-9), 0.0, static_cast<double>(problem.last_judged()));
  return {claim.condition, static_cast<std::size_t>(first), static_cast<std::size_t>(last)};
}

ClaimEvidence evidence_on(const Claim& claim, std::size_t region, const Coverage& coverage,
                          const RobustProblem& problem, const SampledSetting& setting, const Budget& budget) {
  const Judge judge(claim, coverage, problem, setting, budget);
  return claim.eventually ? judge.evidence_on_eventually(region) : judge.evidence_on_never(region);
}

}  // namespace setspice::analysis
