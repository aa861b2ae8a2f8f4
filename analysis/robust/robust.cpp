#include "analysis/robust/robust.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/reach/merged/merge.hpp"
#include "analysis/reach/sampled/start_set.hpp"
#include "analysis/robust/reach_set.hpp"
#include "analysis/robust/sampled_evidence.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Of a discrete model, each pair of the first three real states that change.
std::vector<Plane> pairs_of_states(const Model& model) {
  std::vector<std::size_t> moving;
  std::vector<Plane> planes;
  for (std::size_t i = 0; i < model.count(State::Kind::dynamic) && moving.size() < 3; ++i) {
    if (model.states[i].is_boolean || model.states[i].rate.is_zero()) continue;
    for (const std::size_t earlier : moving) planes.push_back({earlier, i});
    moving.push_back(i);
  }
  return planes;
}

/// Of a circuit, the state that the guards depend on most often, and the next one.
std::vector<Plane> choose_planes(const SampledSetting& setting) {
  const std::size_t n = setting.sampled.model().count(State::Kind::dynamic);
  if (setting.sampled.model().is_discrete) return pairs_of_states(setting.sampled.model());
  if (n < 2) return {};
  const Matrix& guards = setting.sampled.first_mode(setting.origins.roots.front().segments).mode().guards;
  std::vector<std::size_t> uses(n);
  for (std::size_t r = 0; r < guards.rows(); ++r) {
    for (std::size_t j = 0; j < n; ++j) uses[j] += guards(r, j) != 0 ? 1 : 0;
  }
  const auto first = static_cast<std::size_t>(std::ranges::max_element(uses) - uses.begin());
  return {{first, first + 1 < n ? first + 1 : first - 1}};
}

/// The guards that depend on nothing but the two states.
std::vector<Line> guards_in(const SampledSystem& system, Plane plane) {
  constexpr std::size_t most = 24;
  std::vector<Line> lines;
  for (const SampledMode* mode : system.known_modes()) {
    const Matrix& guards = mode->mode().guards;
    for (std::size_t r = 0; r < guards.rows() && lines.size() < most; ++r) {
      Vector row(guards.row(r).begin(), guards.row(r).end());
      Line line{std::exchange(row[plane[0]], 0), std::exchange(row[plane[1]], 0),
                -std::exchange(row[system.states()], 0)};
      const double lead = line.a != 0 ? line.a : line.b;
      if (lead == 0 || max_norm(row) > 0) continue;
      line = {line.a / lead, line.b / lead, line.c / lead};
      const auto same = [&](const Line& other) {
        return line.a == other.a &&
               std::abs(line.b - other.b) + std::abs(line.c - other.c) <= 1e-9 * (std::abs(line.b) + std::abs(line.c));
      };
      if (std::ranges::none_of(lines, same)) lines.push_back(line);
    }
  }
  return lines;
}

class Analysis {
 public:
  Analysis(const RobustProblem& problem, const Budget& budget)
      : problem_(problem), budget_(budget), setting_(problem.sampled, budget) {}

  Robustness run() {
    const ReachProblem& sampled = problem_.sampled;
    ExplorationQuery question{sampled.banded, {{within_run(sampled.infeasible)}}};
    std::vector<std::string> names;
    for (const Target& target : problem_.targets) {
      question.watched.push_back(within_run(target.condition));
      names.push_back(target.name);
    }
    for (const Property& property : problem_.properties) {
      question.watched.push_back(region_of(property, sampled));
      if (property.eventually) question.watched.back().condition = property.opposite;
      names.push_back(property.eventually ? "" : property.name + " broken");
    }
    result_.planes = choose_planes(setting_);
    ReachSet reach_set(setting_, question, problem_.method, result_.planes, names, budget_);

    if (!sampled.fitted.model->is_discrete) result_.sampling = setting_.check(reach_set.extremes(), sampled.signals);
    // Boxes merge before they must, so the starts that break the limit may still be found exactly.
    const std::size_t limit = question.watched.size();
    const bool retries = problem_.method == Method::boxes && reach_set.meeting(limit).may_step != never;
    const Catches infeasible =
        retries ? catch_in({}) : Catches{{reach_set.exact().findings.absorbed_sets[0]}, reach_set.is_exact()};
    result_.infeasible = reach(reach_set, limit, infeasible.first[0], infeasible.second);
    share_out_targets(reach_set, infeasible);
    for (std::size_t i = 0; i < problem_.properties.size(); ++i) {
      result_.decisions.push_back(decide(
          evidence_on(problem_.properties[i], problem_.targets.size() + i, reach_set, problem_, setting_, budget_)));
    }
    for (const Plane& plane : result_.planes) result_.guards.push_back(guards_in(setting_.sampled, plane));
    for (const SampledMode* mode : setting_.sampled.known_modes()) result_.modes.push_back(mode->segments());
    reach_set.move_into(result_);
    if (result_.reason.empty()) result_.reason = budget_.reason();
    return std::move(result_);
  }

 private:
  /// The limit's absorbed set and the targets', and whether they are whole.
  using Catches = std::pair<std::vector<AbsorbedSet>, bool>;

  Region within_run(const Condition& condition) const {
    const ReachProblem& sampled = problem_.sampled;
    return {condition, 0, sampled.last_judged() < sampled.steps ? sampled.last_judged() : never};
  }

  /// `absorbed_set` has the starts that are proved to get there, and if `is_whole`, all of them.
  TargetReachability reach(const ReachSet& reach_set, std::size_t region, const AbsorbedSet& absorbed_set,
                           bool is_whole) const {
    ReachSet::Meeting meeting = reach_set.meeting(region);
    if (absorbed_set.earliest.step < meeting.step)
      meeting = {absorbed_set.earliest.step, meeting.depth, absorbed_set.earliest.step,
                 setting_.origins.scenario(setting_.sampled, absorbed_set.earliest)};
    const bool is_ruled_out =
        meeting.step == never && (meeting.may_step == never || (is_whole && absorbed_set.count == 0));
    TargetReachability result{decide_reachable(meeting.step != never, is_ruled_out)};
    result.starts = starts_of(absorbed_set, setting_.sampled, setting_.origins, budget_);
    if (!is_whole && !result.starts.share_max)
      result.starts.share_max = std::min(1.0, result.starts.share + reach_set.open_share(region));
    if (meeting.step == never) return result;
    result.earliest = problem_.sampled.step * static_cast<double>(meeting.step);
    result.is_surely_earliest = meeting.may_step == meeting.step;
    result.witness = setting_.replayer.witness(meeting.first, *result.earliest, problem_.sampled.signals);
    return result;
  }

  /// An exploration in which these targets end a trajectory, so that no start is counted twice.
  Catches catch_in(const std::vector<std::size_t>& targets) const {
    ExplorationQuery question{0, {{within_run(problem_.sampled.infeasible)}}};
    for (const std::size_t t : targets) question.absorbers.push_back({within_run(problem_.targets[t].condition)});
    std::string reason;
    Exploration found = explore_all(setting_.sampled, setting_.origins, question,
                                    {affordable_work(setting_, problem_.method)}, budget_, reason);
    return {std::move(found.findings.absorbed_sets), found.covered > problem_.sampled.steps};
  }

  void share_out_targets(const ReachSet& reach_set, Catches last) {
    std::vector<std::size_t> reached;

    for (std::size_t t = 0; t < problem_.targets.size(); ++t) {
      const bool may_reach = reach_set.meeting(t).may_step != never;
      if (may_reach) {
        reached.push_back(t);
        last = catch_in({t});
      }
      result_.targets.push_back(may_reach ? reach(reach_set, t, last.first[1], last.second)
                                          : reach(reach_set, t, {}, true));
    }
    const auto [absorbed_sets, is_whole] = reached.size() > 1 ? catch_in(reached) : last;
    InitialSetShare& rest = result_.unclassified;
    if (std::ranges::all_of(absorbed_sets,
                            [](const AbsorbedSet& absorbed_set) { return absorbed_set.measure.has_value(); })) {
      rest.share = 1;
      for (const AbsorbedSet& absorbed_set : absorbed_sets)
        rest.share = std::max(0.0, rest.share - absorbed_set.measure.value_or(0));
    } else {
      StartSet starts(setting_.sampled, setting_.origins, budget_);
      for (const AbsorbedSet& absorbed_set : absorbed_sets) starts.take(absorbed_set);
      const InitialSetShare left = starts.initial_share();
      rest = {starts.is_whole() ? left.share : 0, starts.is_whole() ? std::nullopt : std::optional(left.share),
              left.share_error};
    }
    if (is_whole || rest.share_max) return;
    rest.share_max = rest.share;
    reached.push_back(problem_.targets.size() + problem_.properties.size());
    for (const std::size_t region : reached) rest.share = std::max(0.0, rest.share - reach_set.open_share(region));
  }

  const RobustProblem& problem_;
  const Budget& budget_;
  SampledSetting setting_;
  Robustness result_;
};

}  // namespace

Robustness simulate_robustly(const RobustProblem& problem, const Budget& budget) {
  return Analysis(problem, budget).run();
}

}  // namespace setspice::analysis
