#include "analysis/worst_case/samples.hpp"

#include <algorithm>

#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// A linear circuit's response needs only the parameters, and the circuit need not have an operating point.
RestPoint with_parameters(const SparseEquations& equations, Row at) {
  RestPoint point{{}, Vector(equations.size())};
  point.variables[one] = 1;
  for (std::size_t j = 0; j < equations.parameters().size(); ++j)
    point.variables[equations.parameters()[j]->variable] = at[j];
  return point;
}

/// Midway between the extreme phases of the nominal circuit and of two opposite corners.
void find_references(WorstCaseContext& context) {
  const WorstCaseProblem& problem = context.problem;
  const auto is_phase = [](const Observable& observable) { return observable.kind == Observable::Kind::phase; };
  if (std::ranges::none_of(problem.observables, is_phase)) return;
  std::vector<Matrix> corners;
  for (const double side : {-1.0, 1.0}) {
    Vector at;
    for (const Interval& range : problem.box) at.push_back(side * range.reach(side));
    RestPoint rest = context.rest;
    corners.push_back(sweep_at(context, at, rest).values);
  }
  for (std::size_t i = 0; i < problem.observables.size(); ++i) {
    for (std::size_t k = 0; is_phase(problem.observables[i]) && k < problem.points.size(); ++k) {
      Interval phases = Interval::around(k < context.nominal.values.rows() ? context.nominal.values(k, i) : 0, 0);
      for (const Matrix& corner : corners) phases.include(k < corner.rows() ? corner(k, i) : phases.low);
      context.references[i].push_back(phases.centre());
    }
  }
}

}  // namespace

std::optional<Vector> observe(const WorstCaseContext& context, RestSolver& solver, Row at, RestPoint& rest) {
  const WorstCaseProblem& problem = context.problem;
  std::optional<RestPoint> solved =
      problem.is_ac() && problem.is_linear() ? with_parameters(problem.equations, at) : solver.near(at, rest);
  if (!solved) return {};
  rest = *std::move(solved);
  if (!problem.is_ac()) return levels_at(problem.observables, rest);
  SmallSignal circuit(problem.equations, problem.stimuli, rest, false);
  const std::vector<Complex>& phasors = circuit.at(at.back());
  Vector values;
  for (std::size_t i = 0; i < problem.observables.size(); ++i) {
    const bool is_phase = problem.observables[i].kind == Observable::Kind::phase;
    values.push_back(
        is_phase && !context.has_turn[i]
            ? NAN
            : problem.observables[i].of(phasors, is_phase ? context.reference(i, {at.back(), at.back()}).low : 0));
  }
  return values;
}

SweptValues sweep_at(const WorstCaseContext& context, Row at, RestPoint& rest) {
  const WorstCaseProblem& problem = context.problem;
  const SparseEquations& equations = problem.equations;
  if (problem.axis && !problem.is_ac()) {
    const RestStep step =
        parameter_step(equations, {at.begin(), at.end()}, *problem.axis, problem.observables, context.budget);
    return sweep_rest(problem.points, step, rest, true, context.budget);
  }
  std::optional<RestPoint> solved = problem.is_ac() && problem.is_linear()
                                        ? with_parameters(equations, at)
                                        : RestSolver(equations).any(at, rest, context.budget);
  if (!solved) return {problem.points};
  rest = *std::move(solved);
  if (problem.is_ac()) {
    const Row first = context.nominal.values.rows() > 0 ? context.nominal.values.row(0) : Row{};
    return sweep_frequency(problem.points, equations, problem.stimuli, rest, problem.observables, first,
                           context.budget);
  }
  SweptValues one_point{problem.points, Matrix(0, problem.observables.size())};
  one_point.values.append(levels_at(problem.observables, rest));
  return one_point;
}

std::vector<Measurement> measurements_at(const WorstCaseContext& context, Row at, RestPoint& rest) {
  const SweptValues swept = sweep_at(context, at, rest);
  if (!swept.is_complete()) return {};
  SweepMeasurer measurer(swept, context.problem.observables, true);
  for (const SweepMeasure& measure : context.problem.measures) measurer.take(measure);
  return measurer.taken();
}

WorstCaseContext make_context(const WorstCaseProblem& problem, const Budget& budget) {
  WorstCaseContext context{problem, budget};
  context.rest = RestSolver(problem.equations).guess_from(problem.guess);
  context.references.resize(problem.observables.size());
  context.has_turn.resize(problem.observables.size());
  context.nominal = sweep_at(context, problem.nominal, context.rest);
  if (context.nominal.values.rows() == 0) {
    throw Refusal("with nominal values, the circuit's equations are singular, or no solution of them was found",
                  "look for a node that nothing holds, or a loop of voltage sources and inductors");
  }
  if (problem.is_ac()) find_references(context);
  std::vector<Form> asked;
  for (std::size_t i = 0; !problem.is_ac() && i < problem.observables.size(); ++i)
    asked.push_back(problem.observables[i].form);
  context.cover = cover_solutions(problem.equations, problem.box, context.rest, asked, budget);
  return context;
}

Witness witness_of(const WorstCaseProblem& problem, const Sample& sample) {
  Witness witness{.time = problem.axis ? sample.at[*problem.axis] : 0};
  for (std::size_t j = 0; j < problem.equations.parameters().size(); ++j) {
    if (j != problem.axis) witness.parameters.emplace_back(problem.equations.parameters()[j]->name, sample.at[j]);
  }
  witness.setup = {.states = sample.at, .segments = sample.rest.segments, .guess = sample.rest.variables};
  return witness;
}

double cost_of_sample(const WorstCaseProblem& problem) {
  double cost = 150 * static_cast<double>(problem.equations.entries().size());
  for (const CompiledLaw& law : problem.equations.laws())
    cost += (law.is_nonlinear() ? 100 : 30) * static_cast<double>(law.program.size());
  return cost;
}

double cost_of_cell(const WorstCaseProblem& problem, const Box& box) {
  const SparseEquations& equations = problem.equations;
  const auto free =
      static_cast<double>(std::ranges::count_if(box, [](const Interval& side) { return side.width() > 0; }));
  const double channels = std::min(static_cast<double>(equations.ports()), 4 * free) +
                          (problem.is_ac() ? static_cast<double>(equations.storages().size()) : 0);
  return 3 * cost_of_sample(problem) +
         channels * (6 * static_cast<double>(equations.entries().size()) + (problem.is_ac() ? 60 : 25) * channels);
}

}  // namespace setspice::analysis
