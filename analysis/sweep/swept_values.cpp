#include "analysis/sweep/swept_values.hpp"

#include <memory>

namespace setspice::analysis {
namespace {

using namespace pwa;

/// From the values at one frequency to those at another. A step that turns a phase far is halved, so that a resonance
/// between the points leaves it on the right turn.
Vector step_frequency(SmallSignal& circuit, const std::vector<Observable>& observables, double from, Row before,
                      double to, int halvings = 12) {
  constexpr double far = 120;
  const std::vector<Complex>& phasors = circuit.at(to);
  Vector values(observables.size());
  bool is_far = false;
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = observables[i].of(phasors, before.empty() ? NAN : before[i]);
    is_far = is_far ||
             (observables[i].kind == Observable::Kind::phase && from != to && std::abs(values[i] - before[i]) > far);
  }
  if (!is_far || halvings == 0) return values;
  const double middle = (from + to) / 2;
  const Vector there = step_frequency(circuit, observables, from, before, middle, halvings - 1);
  return step_frequency(circuit, observables, middle, there, to, halvings - 1);
}

}  // namespace

Vector levels_at(const std::vector<Observable>& observables, const RestPoint& point) {
  Vector values;
  for (const Observable& observable : observables)
    values.push_back(observable.kind == Observable::Kind::level ? observable.numerator(point.variables.data()) : NAN);
  return values;
}

RestStep parameter_step(const SparseEquations& equations, Vector parameters, std::size_t swept,
                        const std::vector<Observable>& observables, const Budget& budget) {
  return [solver = std::make_shared<RestSolver>(equations), parameters = std::move(parameters), swept, &observables,
          &budget](double at, RestPoint& rest) mutable {
    parameters[swept] = at;
    std::optional<RestPoint> next = solver->any(parameters, rest, budget);
    if (!next) return std::optional<Vector>();
    rest = *std::move(next);
    return std::optional(levels_at(observables, rest));
  };
}

SweptValues sweep_rest(Vector points, const RestStep& step, RestPoint& rest, bool keeps_solutions,
                       const Budget& budget) {
  SweptValues swept{std::move(points)};
  const auto solutions = std::make_shared<std::vector<RestPoint>>();
  RestPoint point = rest;
  for (const double at : swept.points) {
    const std::optional<Vector> values = budget.is_spent() ? std::nullopt : step(at, point);
    if (!values) break;
    if (swept.values.rows() == 0) std::tie(rest, swept.values) = std::pair(point, Matrix(0, values->size()));
    swept.values.append(*values);
    if (keeps_solutions) solutions->push_back(point);
  }
  swept.between = [solutions, step, count = swept.values.columns()](std::size_t k, double at) {
    RestPoint near = solutions->at(k);
    return step(at, near).value_or(Vector(count, NAN));
  };
  return swept;
}

SweptValues sweep_frequency(Vector frequencies, const SparseEquations& equations, const Stimuli& stimuli,
                            const RestPoint& rest, const std::vector<Observable>& observables, Row first,
                            const Budget& budget) {
  SweptValues swept{std::move(frequencies), Matrix(0, observables.size())};
  const auto circuit = std::make_shared<SmallSignal>(equations, stimuli, rest, true);
  Vector values(first.begin(), first.end());
  for (std::size_t k = 0; k < swept.points.size() && !budget.is_spent(); ++k) {
    values = step_frequency(*circuit, observables, swept.points[k == 0 ? 0 : k - 1], values, swept.points[k]);
    if (circuit->is_singular()) break;
    swept.values.append(values);
  }
  swept.between = [circuit, &observables, points = swept.points, rows = swept.values](std::size_t k, double at) {
    return step_frequency(*circuit, observables, points[k], rows.row(k), at);
  };
  return swept;
}

}  // namespace setspice::analysis
