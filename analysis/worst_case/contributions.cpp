#include "analysis/worst_case/contributions.hpp"

#include <algorithm>

#include "analysis/problem/drifts.hpp"
#include "analysis/worst_case/samples.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Each costs a solution, or for a measurement, a sweep.
constexpr std::size_t most_tolerances = 200;

/// Of each part of the requirement. Empty if the circuit has no solution there.
Vector margins_at(const WorstCaseContext& context, const WorstCaseProblem::Requirement& requirement, Row at,
                  RestPoint rest, RestSolver& solver) {
  const WorstCaseProblem& problem = context.problem;
  std::optional<Vector> observed;
  if (!requirement.is_on_measures) {
    observed = observe(context, solver, at, rest);
  } else if (const std::vector<Measurement> taken = measurements_at(context, at, rest); !taken.empty()) {
    observed.emplace(problem.observables.size());
    for (const auto& part : requirement.margins) {
      for (const std::size_t i : part.first.arguments) (*observed)[i] = taken[problem.observables[i].measure].value;
    }
  }
  Vector margins;
  for (std::size_t k = 0; observed && k < requirement.margins.size(); ++k)
    margins.push_back(requirement.margins[k].first(*observed));
  return margins;
}

}  // namespace

void add_contributions(const WorstCaseContext& context, const WorstCaseProblem::Requirement& requirement,
                       const Sample& sample, WorstCase& worst) {
  const WorstCaseProblem& problem = context.problem;
  const std::vector<const State*>& parameters = problem.equations.parameters();
  if (context.budget.is_spent()) return;
  RestSolver solver(problem.equations);
  const Vector at_worst = margins_at(context, requirement, sample.at, sample.rest, solver);
  if (at_worst.empty()) return;
  const auto part = static_cast<std::size_t>(std::ranges::min_element(at_worst) - at_worst.begin());
  const auto margin_at = [&](Row at) {
    const Vector margins = margins_at(context, requirement, at, sample.rest, solver);
    return margins.empty() ? NAN : margins[part];
  };
  Vector nominal = problem.nominal;
  if (problem.axis) nominal[*problem.axis] = sample.at[*problem.axis];
  worst.nominal = margin_at(nominal);
  Vector hot = nominal;  // or cold
  for (std::size_t j = 0; j < parameters.size(); ++j)
    hot[j] = parameters[j]->name == temperature_name ? sample.at[j] : hot[j];
  const double hot_margin = hot == nominal ? worst.nominal : margin_at(hot);
  for (std::size_t j = 0; j < parameters.size() && parameters.size() <= most_tolerances; ++j) {
    if (j == problem.axis) continue;
    const bool drifts = is_drift(parameters[j]->name);
    Vector at = drifts ? hot : nominal;
    at[j] = sample.at[j];
    worst.contributions.emplace_back(
        parameters[j]->name, context.budget.is_spent() ? NAN : (drifts ? hot_margin : worst.nominal) - margin_at(at));
  }
}

}  // namespace setspice::analysis
