#include "setspice/analysis/robust/rulings.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "setspice/analysis/robust/falsifier.hpp"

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

  Ruling rule_on_never(std::size_t region) const {
    if (window_.from > window_.to) return {.reason = outside_run()};
    const Coverage::Meeting meeting = coverage_.meeting(region);
    std::vector<Scenario> seeds = meeting.deepest;
    for (Scenario& extreme : coverage_.extremes()) seeds.push_back(std::move(extreme));
    // A discrete model has nothing between its samples.
    const bool is_settled =
        setting_.sampled.model().is_discrete && meeting.may_step == never && coverage_.covered() > region_.last;
    const Attempt attempt =
        is_settled ? Attempt{} : falsify(setting_, std::move(seeds), claim_.condition, window_, 1, budget_);
    Ruling ruling;
    if (!is_settled) ruling.closest = setup_of(attempt);
    if (coverage_.covered() > region_.last && std::isfinite(meeting.depth)) ruling.margin = -meeting.depth;
    if (attempt.visit.is_clear || (attempt.visit.meets && meeting.step != never)) {
      return violation(attempt, attempt.visit.time, std::min(ruling.margin.value_or(infinity), -attempt.visit.depth));
    }
    const std::size_t limit = first_infeasible();
    if (meeting.step != never) {
      ruling.reason = fmt::format(
          "the sampled model breaks it at {:g} s, but no trajectory of the circuit was found that does; try a shorter "
          "step",
          time_of(meeting.step));
    } else if (coverage_.covered() <= region_.last) {
      ruling.reason = not_followed(coverage_.reason());
    } else if (meeting.may_step != never) {
      ruling.reason = fmt::format(
          "the merged bounds break it from {:g} s on, but no trajectory was found that does; try a smaller initial "
          "set, a shorter run or method=exact",
          time_of(meeting.may_step));
    } else if (limit <= region_.last) {
      ruling.reason = cut_by_limit(time_of(limit));
    } else {
      ruling.reason = other_doubt();
    }
    if (ruling.reason.empty()) ruling.verdict = Verdict::holds;
    return ruling;
  }

  /// Trajectories end where they meet the condition. Those that are left at the end of the window may break the claim.
  Ruling rule_on_eventually(std::size_t region) const {
    if (window_.from > window_.to) return {.reason = outside_run()};
    std::string reason;
    const Exploration found = catch_survivors(0, affordable_work(setting_, problem_.method), reason);
    const Haul& survivors = found.findings.hauls.back();
    const Haul& infeasible = found.findings.hauls.front();
    std::vector<Scenario> seeds = setting_.scenarios({survivors.earliest});
    for (Scenario& extreme : coverage_.extremes()) seeds.push_back(std::move(extreme));
    const Attempt attempt = falsify(setting_, std::move(seeds), claim_.condition, window_, -1, budget_);
    if (!attempt.visit.may_meet && !runs_past_end()) return violation(attempt, window_.to, attempt.visit.depth);

    Ruling ruling;
    if (region_.first > region_.last || budget_.is_spent()) {
      ruling.reason = other_doubt();
    } else if (survivors.count > 0) {
      ruling.reason = runs_past_end() ? outside_run()
                                      : "some trajectories of the sampled model meet it at no sample, but none of the "
                                        "circuit was found that stays out; try a shorter step";
    } else if (infeasible.count > 0) {
      ruling.reason = cut_by_limit(time_of(infeasible.earliest.step));
    } else if (found.covered <= region_.last && !is_all_inside(region)) {
      ruling.reason = not_followed(reason.empty() ? "the switching sequences are too many to keep apart" : reason);
    } else {
      ruling = {Verdict::holds,
                found.covered > region_.last ? margin_of_eventually(attempt.visit.depth, found.work) : std::nullopt};
    }
    ruling.closest = setup_of(attempt);
    return ruling;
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

  Ruling violation(const Attempt& attempt, double time, double margin) const {
    return {
        Verdict::violated, margin, {}, setting_.replayer.witness(attempt.scenario, time, problem_.sampled.signals), {},
        setup_of(attempt)};
  }

  Trajectory::Setup setup_of(const Attempt& attempt) const { return setting_.replayer.setup(attempt.scenario, end_); }

  std::string outside_run() const { return beyond_the_run(end_); }

  std::string other_doubt() const {
    if (region_.first > region_.last) return "no sample lies in its window; try a shorter step";
    if (budget_.is_spent()) return "its worst cases were not replayed on the circuit: " + budget_.reason();
    return runs_past_end() ? outside_run() : "";
  }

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

std::string beyond_the_run(double end) {
  return fmt::format("its window goes beyond the run, which ends at {:g} s; run for longer", end);
}

std::string not_followed(const std::string& why) {
  return "not every trajectory was followed through its window: " + why;
}

std::string cut_by_limit(double time) {
  return fmt::format(".limit may end trajectories from {:g} s on, while they could still break it; widen the limit",
                     time);
}

Region region_of(const Claim& claim, const SampledProblem& problem) {
  const auto steps = static_cast<double>(problem.steps);
  const double first = std::clamp(std::ceil(claim.window.from / problem.step - 1e-9), 0.0, steps + 1);
  const double last =
      std::clamp(std::floor(claim.window.to / problem.step + 1e-9), 0.0, static_cast<double>(problem.last_judged()));
  return {claim.condition, static_cast<std::size_t>(first), static_cast<std::size_t>(last)};
}

Ruling rule_on(const Claim& claim, std::size_t region, const Coverage& coverage, const RobustProblem& problem,
               const SampledSetting& setting, const Budget& budget) {
  const Judge judge(claim, coverage, problem, setting, budget);
  return claim.eventually ? judge.rule_on_eventually(region) : judge.rule_on_never(region);
}

}  // namespace setspice::analysis
