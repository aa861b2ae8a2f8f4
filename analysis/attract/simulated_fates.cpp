#include "analysis/attract/simulated_fates.hpp"

#include <algorithm>

#include "analysis/runtime/parallel.hpp"
#include "analysis/tran/closest_approach.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {

using namespace pwa;

FateSimulator::FateSimulator(const ReachProblem& problem, const ReachProblem::ModelWithOutputs& side,
                             const Attraction& attraction, const Budget& budget)
    : problem_(problem), attraction_(attraction), budget_(budget), system_(*side.model, side.outputs) {}

std::size_t FateSimulator::fate_of(Row unknowns) const {
  const std::size_t limit = attraction_.equilibria.size() + attraction_.orbits.size();
  const Start& start = problem_.starts.front();
  Vector states = start.set.state_at(unknowns);
  try {
    Trajectory trajectory(system_,
                          {states,
                           carried_over(*problem_.fitted.model, start.segments, system_.model()),
                           problem_.end(),
                           problem_.step,
                           {},
                           start.guess},
                          budget_);
    if (!problem_.infeasible.is_nothing() &&
        closest_approach(trajectory, problem_.infeasible, {0, problem_.end()}, Condition::nothing()).meets)
      return limit;
    if (!trajectory.failure().empty()) return limit + 1;
    std::ranges::copy(trajectory.point(trajectory.arcs().back(), trajectory.end()).first(states.size()),
                      states.begin());
  } catch (const Refusal&) {
    return limit + 1;
  }
  const auto holds = [&](const Subset& invariant) {
    return invariant.rows.contains(Row(states).first(invariant.rows.dimension()));
  };
  const auto own = std::ranges::find_if(
      attraction_.equilibria, [&](const Equilibrium& one) { return std::ranges::any_of(one.invariants, holds); });
  return own == attraction_.equilibria.end() ? limit + 1
                                             : static_cast<std::size_t>(own - attraction_.equilibria.begin());
}

void compare_with_circuit(const ReachProblem& problem, Attraction& attraction, const Budget& budget) {
  constexpr std::size_t count = 400;
  constexpr double deviations = 3;
  if (problem.starts.size() != 1 || !problem.inputs.c.empty()) return;
  const FateSimulator simulator(problem, problem.circuit, attraction, budget);
  const Matrix starts = sample_unknowns(problem.starts.front().set, count);
  std::vector<std::size_t> fates(count);
  for_each_index(count, [&](std::size_t k, std::size_t /*thread*/) { fates[k] = simulator.fate_of(starts.row(k)); });
  for (std::size_t fate = 0; fate <= attraction.equilibria.size() && !budget.is_spent(); ++fate) {
    InitialSetShare& own =
        fate < attraction.equilibria.size() ? attraction.equilibria[fate].attracted : attraction.infeasible;
    const double share = static_cast<double>(std::ranges::count(fates, fate)) / count;
    const Interval claimed{own.share, own.share_max.value_or(own.share)};
    const double nearest = std::clamp(share, claimed.low, claimed.high);
    if (std::abs(share - nearest) > deviations * std::sqrt(nearest * (1 - nearest) / count) + 2.0 / count)
      own.simulated = share;
  }
}

}  // namespace setspice::analysis
