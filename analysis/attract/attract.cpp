#include "analysis/attract/attract.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/attract/admissible_set.hpp"
#include "analysis/reach/sampled/start_set.hpp"
#include "pwa/sets/linear_program.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

class Analysis {
 public:
  Analysis(const ReachProblem& problem, const Budget& budget)
      : problem_(problem),
        budget_(budget),
        setting_(problem, budget),
        sampled_(setting_.sampled),
        n_(sampled_.model().count(State::Kind::dynamic)) {}

  Attraction run() {
    const DcSolutions dc = find_all_solutions(setting_.system.model(), Bias::resting, budget_);
    Vector low(n_, infinity);
    Vector high(n_, -infinity);
    for (const Start& start : problem_.starts) {
      for (std::size_t i = 0; i < n_; ++i) {
        low[i] = std::min(low[i], start.set.c[i] - sum_norm(start.set.M.row(i)));
        high[i] = std::max(high[i], start.set.c[i] + sum_norm(start.set.M.row(i)));
      }
    }
    // A box changes no share if it holds the whole future of all that is left at the last step.
    for (int attempt = 0;; ++attempt) {
      result_ = {};
      extended_ = problem_;
      question_ = {problem_.banded, {{{problem_.infeasible}}}};
      owners_.clear();
      reaches_.clear();
      for (const DcSolution& solution : dc.solutions) add_equilibrium(solution, low, high);
      divide();
      const std::size_t last = result_.bands.pieces.size() - 1;
      for (std::size_t i = 0; i < n_; ++i) {
        low[i] = std::min(low[i], result_.bands.low(last, i));
        high[i] = std::max(high[i], result_.bands.high(last, i));
      }
      if (boxes_hold(low, high)) break;
      if (attempt == 0 && max_norm(high) + max_norm(low) < 1e9) continue;
      for (Equilibrium& equilibrium : result_.equilibria) {
        if (!equilibrium.box.empty())
          equilibrium.attracted.share_max = equilibrium.attracted.share + result_.unclassified.share;
      }
      break;
    }
    if (!dc.complete) result_.reason = dc.reason;
    if (result_.reason.empty()) result_.reason = budget_.reason();
    result_.complete = result_.reason.empty();
    return std::move(result_);
  }

 private:
  struct TargetReachability {
    Vector centre;
    Vector radii;
  };

  bool boxes_hold(Row low, Row high) const {
    return std::ranges::all_of(reaches_, [&](const TargetReachability& reach) {
      for (std::size_t i = 0; i < n_; ++i) {
        if (std::max(high[i] - reach.centre[i], reach.centre[i] - low[i]) > reach.radii[i]) return false;
      }
      return true;
    });
  }

  void add_equilibrium(const DcSolution& solution, Row low, Row high) {
    Equilibrium& equilibrium =
        result_.equilibria.emplace_back(Equilibrium{solution, solution.point.states(sampled_.model())});
    equilibrium.breaks_limit = breaks_limit(problem_.infeasible, problem_.fitted.outputs, solution.point);
    const TargetReachability reach{equilibrium.states, radii_around(equilibrium.states, low, high)};
    for (const AdmissibleSet& set : find_admissible(problem_, setting_, false, reach.radii, equilibrium, budget_))
      add_absorber(set);
    if (!equilibrium.box.empty()) reaches_.push_back(reach);
  }

  void add_absorber(const AdmissibleSet& set) {
    AbsorbingRegion absorber{{}, set.modes.size() == 1 ? std::optional(set.modes.front()) : std::nullopt, true};
    for (std::size_t r = 0; r < set.rows.size(); ++r) {
      std::vector<Term> terms{{one, -set.rows.b[r]}};
      for (std::size_t j = 0; j < sampled_.states(); ++j)
        terms.push_back({sampled_.model().states[j].variable, set.rows.A(r, j)});
      absorber.region.condition.parts.push_back({Condition::Kind::atom, {}, extended_.fitted.outputs.size()});
      extended_.fitted.outputs.emplace_back(std::move(terms));
    }
    question_.absorbers.push_back(std::move(absorber));
    owners_.push_back(result_.equilibria.size() - 1);
  }

  void divide() {
    const System system(*problem_.fitted.model, extended_.fitted.outputs);
    const SampledSystem sampled(system, problem_.step, problem_.steps, problem_.inputs, budget_);
    const ExploreOptions options{setting_.origins.has_few_unknowns ? std::size_t{100'000'000} : 6000};
    const bool is_idle = owners_.empty() && problem_.infeasible.is_nothing();
    question_.absorbers.push_back({{Condition{}, is_idle ? 0 : problem_.steps}});
    Exploration found = explore_all(sampled, setting_.origins, question_, options, budget_, result_.reason);
    if (found.covered <= problem_.steps &&
        result_.reason.empty()) {  // what is left at the last step that can be afforded
      const std::size_t last = std::max<std::size_t>(found.covered, 1) - 1;
      for (AbsorbingRegion& absorber : question_.absorbers) absorber.region.last = last;
      question_.absorbers.back().region.first = last;
      found = explore_all(sampled, setting_.origins, question_, {}, budget_, result_.reason);
      if (result_.reason.empty())
        result_.reason = fmt::format("the switching sequences are too many to follow beyond {:g} s",
                                     problem_.step * static_cast<double>(last));
    }
    const std::vector<AbsorbedSet>& absorbed_sets = found.findings.absorbed_sets;
    const bool is_whole = found.covered > problem_.steps;
    if (sampled_.has_inputs()) share_under_inputs(absorbed_sets, is_whole);
    if (!sampled_.has_inputs()) share(absorbed_sets, is_whole);
    for (Equilibrium& equilibrium : result_.equilibria) {
      if (!result_.reason.empty() && !equilibrium.invariants.empty())
        equilibrium.attracted.share_max = equilibrium.attracted.share + result_.unclassified.share;
    }
    if (!result_.reason.empty() && !problem_.infeasible.is_nothing())
      result_.infeasible.share_max = result_.infeasible.share + result_.unclassified.share;
    // What is left at the last step lies between two classifications, where trajectories part however short the step
    // is.
    std::vector<Extremum> extremes;
    for (std::size_t i = 0; !is_idle && i < found.findings.extremes.size(); ++i) {
      if (i % ExplorationResults::extremes_per_output < 2) extremes.push_back(found.findings.extremes[i]);
    }
    result_.sampling = setting_.check(setting_.scenarios(extremes), problem_.signals);
    result_.bands = std::move(found.bands);
  }

  void share(const std::vector<AbsorbedSet>& absorbed_sets, bool is_whole) {
    const auto initial_share = [&](const AbsorbedSet& absorbed_set) {
      return starts_of(absorbed_set, sampled_, setting_.origins, budget_);
    };
    result_.infeasible = initial_share(absorbed_sets.front());
    result_.unclassified = initial_share(absorbed_sets.back());
    double rest = 1 - result_.infeasible.share;
    for (std::size_t e = 0; e < result_.equilibria.size(); ++e) {
      ExplorationResults own{ExplorationQuery{}};
      for (std::size_t t = 0; t < owners_.size(); ++t) {
        ExplorationResults more{ExplorationQuery{}};
        more.absorbed_sets = {absorbed_sets[t + 1]};
        if (owners_[t] == e) own.absorb(std::move(more));
      }
      result_.equilibria[e].attracted = initial_share(own.absorbed_sets[0]);
      rest -= result_.equilibria[e].attracted.share;
    }
    if (!is_whole) result_.unclassified = {.share = std::max(rest, 0.0), .lists_all = false};
  }

  /// A start is attracted if no input leads anywhere else.
  void share_under_inputs(const std::vector<AbsorbedSet>& absorbed_sets, bool is_whole) {
    StartSet feasible(sampled_, setting_.origins, budget_);
    result_.infeasible = feasible.take(absorbed_sets.front()).initial_share();
    StartSet unclassified = feasible;
    for (std::size_t e = 0; is_whole && e < result_.equilibria.size(); ++e) {
      if (result_.equilibria[e].invariants.empty()) continue;
      StartSet attracted = feasible;
      for (std::size_t t = 0; t <= owners_.size(); ++t) {
        if (t == owners_.size() || owners_[t] != e) attracted.take(absorbed_sets[t + 1]);
      }
      if (!attracted.is_whole()) {
        result_.reason = "the starts that inputs can lead astray were too many to project";
        continue;
      }
      result_.equilibria[e].attracted = attracted.initial_share();
      unclassified.remove(attracted);
    }
    result_.unclassified = unclassified.initial_share();
  }

  const ReachProblem& problem_;
  const Budget& budget_;
  SampledSetting setting_;
  const SampledSystem& sampled_;
  std::size_t n_;

  ReachProblem extended_;  ///< with the faces of the invariant sets as further outputs
  ExplorationQuery question_;
  std::vector<std::size_t> owners_;          ///< for each absorbing region after the limit's, its equilibrium
  std::vector<TargetReachability> reaches_;  ///< for each boxed set, the states whose whole future the box holds
  Attraction result_;
};

}  // namespace

Model with_allowed_inputs(Model model, const InitialSet& inputs) {
  const std::span<State> states = std::span(model.states).last(inputs.c.size());
  Vector nominal;
  for (const State& state : states) nominal.push_back(state.nominal);
  Polyhedron allowed = Polyhedron::cube(inputs.dimension());
  allowed.add_all(inputs.cuts);
  if (!inputs.to_states(allowed).contains(nominal, 1e-9 * max_norm(nominal))) {
    const Vector middle = inputs.state_at(deepest_point(allowed).point);
    for (std::size_t j = 0; j < states.size(); ++j) states[j].nominal = middle[j];
  }
  return model;
}

bool breaks_limit(const Condition& infeasible, const std::vector<Form>& outputs, const DcPoint& point) {
  Vector values;
  for (const Form& output : outputs) values.push_back(point(output).value());
  return infeasible.depth(values) > 0;
}

Attraction find_attraction(const ReachProblem& problem, const Budget& budget) {
  const Model model = with_allowed_inputs(*problem.fitted.model, problem.inputs);
  ReachProblem centred = problem;
  centred.fitted.model = &model;
  return Analysis(centred, budget).run();
}

}  // namespace setspice::analysis
