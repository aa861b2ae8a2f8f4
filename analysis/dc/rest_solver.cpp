#include "analysis/dc/rest_solver.hpp"

#include <algorithm>

#include "analysis/op/op.hpp"
#include "pwa/law_solver.hpp"
#include "pwa/mode_walk.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Of all laws, one after the other.
Vector arguments_at(const SparseEquations& equations, Row variables) {
  Vector arguments;
  arguments.reserve(equations.ports());
  for (const CompiledLaw& law : equations.laws()) {
    for (const SparseRow& argument : law.arguments) arguments.push_back(argument(variables.data()));
  }
  return arguments;
}

bool is_broken(const SparseEquations::GuardRow& row, const Selector& selector, Row variables) {
  const double excess = row.excess(variables.data());
  const double rounding = 1e-13 * row.excess.size(variables.data());
  return excess > rounding || (excess >= -rounding && row.guard->strict && selector.jumps);
}

/// One for each selector at most. Those with a memory come last.
std::vector<Exit> broken_guards(const SparseEquations& equations, const RestPoint& point) {
  const std::vector<Selector>& selectors = equations.model().selectors;
  std::vector<Exit> exits;
  for (std::size_t s = 0; s < selectors.size(); ++s) {
    const auto& guards = equations.guards(s, point.segments[s]);
    const auto broken =
        std::ranges::find_if(guards, [&](const auto& row) { return is_broken(row, selectors[s], point.variables); });
    if (broken != guards.end()) exits.push_back({s, broken->guard->next});
  }
  std::ranges::stable_partition(exits, [&](const Exit& exit) { return !selectors[exit.selector].hysteretic; });
  return exits;
}

void set_parameters(const SparseEquations& equations, Row parameters, Vector& variables) {
  variables.resize(equations.size());
  variables[one] = 1;
  for (std::size_t j = 0; j < equations.parameters().size(); ++j)
    variables[equations.parameters()[j]->variable] = parameters[j];
}

/// A guess that has none of them gets those of its other variables.
void guess_exponents(const SparseEquations& equations, Vector& variables) {
  for (const CompiledLaw& law : equations.laws()) {
    if (!equations.is_exponent(law.law->output) || variables[law.law->output] != 0) continue;
    Vector at;
    for (const SparseRow& argument : law.arguments) at.push_back(argument(variables.data()));
    variables[law.law->output] = std::min(law.law->formula(at), 0.0);
  }
}

/// Like a junction's voltage, an exponent may only rise by the logarithm of its step, once its current matters.
bool limit_exponents(const SparseEquations& equations, Row from, Vector& to) {
  constexpr double knee = -20;
  bool is_limited = false;
  std::size_t j = 0;
  for (const CompiledLaw& law : equations.laws()) {
    for (const SparseRow& argument : law.arguments) {
      const double base = std::max(from[j], knee);
      if (equations.is_exponent(argument.terms().empty() ? one : argument.terms().back().first) && to[j] > base + 2) {
        to[j] = base + std::log1p(to[j] - base);
        is_limited = true;
      }
      ++j;
    }
  }
  return is_limited;
}

}  // namespace

Vector port_slopes(const SparseEquations& equations, Row variables) {
  Vector slopes(equations.ports());
  for (const CompiledLaw& law : equations.laws()) {
    Vector at;
    for (const SparseRow& argument : law.arguments) at.push_back(argument(variables.data()));
    law.tangent(at, slopes.data() + law.first_port);
  }
  return slopes;
}

RestPoint RestSolver::guess_from(Vector variables) const {
  const Model& model = equations_.model();
  RestPoint point{model.default_segments(), std::move(variables)};
  point.variables.resize(equations_.size());
  point.variables[one] = 1;
  for (std::size_t s = 0; s < model.selectors.size(); ++s) {
    const Selector& selector = model.selectors[s];
    for (std::size_t i = 0; i < selector.segments.size() && !selector.start && !selector.segments[i].slides; ++i) {
      if (std::ranges::any_of(equations_.guards(s, i),
                              [&](const auto& row) { return is_broken(row, selector, point.variables); }))
        continue;
      point.segments[s] = i;
      break;
    }
  }
  return point;
}

bool RestSolver::solve_linear(Row slopes, const Vector& right, RestPoint& point) {
  constexpr double stiffness = 1e10;
  if (!lu_.factor(
          equations_.values(point.segments, slopes, 1.0, conditions_.state_factor, conditions_.holds ? stiffness : 0)))
    return false;
  point.variables = right;
  lu_.solve(point.variables);
  return is_finite(point.variables);
}

bool RestSolver::walk(Row slopes, const Vector& right, RestPoint& point) {
  constexpr std::size_t many = 8;  // while more selectors than this are wrong, all move at once, a few times
  constexpr int joint_moves = 30;
  for (int move = 0; move < joint_moves && solve_linear(slopes, right, point); ++move) {
    const std::vector<Exit> exits = broken_guards(equations_, point);
    if (exits.empty()) return true;
    if (exits.size() <= many) break;
    for (const Exit& exit : exits) {
      if (!equations_.model().selectors[exit.selector].hysteretic) point.segments[exit.selector] = exit.next;
    }
  }
  for (ModeWalk modes(equations_.model(), {point.segments});;) {
    point.segments = modes.current();
    const bool is_solved = solve_linear(slopes, right, point);
    const std::vector<Exit> exits = is_solved ? broken_guards(equations_, point) : std::vector<Exit>{};
    if (is_solved && exits.empty()) return true;
    if (!(is_solved ? modes.leave(exits.front()) : modes.skip())) return false;
  }
}

std::optional<RestPoint> RestSolver::iterate(Row parameters, RestPoint point, bool walks, Easing easing, Row first) {
  const int most_iterations = scales_.empty() ? 100 : 25;
  const std::vector<CompiledLaw>& laws = equations_.laws();
  const bool is_linear = !equations_.has_nonlinear_laws();
  set_parameters(equations_, parameters, point.variables);
  guess_exponents(equations_, point.variables);
  Vector at =
      first.empty() || is_linear ? arguments_at(equations_, point.variables) : Vector(first.begin(), first.end());
  Vector last = at;
  Vector slopes(equations_.ports());
  Vector right(equations_.size());
  right[0] = 1 - easing.sources;
  for (std::size_t row = 1; row < conditions_.offsets.size(); ++row) right[row] = right[0] * conditions_.offsets[row];
  for (std::size_t j = 0; j < equations_.parameters().size(); ++j)
    right[equations_.row_of_parameter(j)] = right[0] * parameters[j];
  double last_change = infinity;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    const double* arguments = at.data();
    for (const CompiledLaw& law : laws) {
      double* const own = slopes.data() + law.first_port;
      right[law.row] = law.tangent({arguments, arguments + law.arguments.size()}, own);
      for (std::size_t i = 0; i < law.ports.size(); ++i) right[law.row] -= own[i] * arguments[law.ports[i]];
      if (law.law->junction) own[0] += easing.conductance;
      arguments += law.arguments.size();
    }
    if (!is_finite(right) || !(walks ? walk(slopes, right, point) : solve_linear(slopes, right, point))) {
      if (iteration == 0) return {};
      for (std::size_t j = 0; j < at.size(); ++j) at[j] = (at[j] + last[j]) / 2;
      continue;
    }
    set_parameters(equations_, parameters, point.variables);
    if (is_linear) return point;
    last = std::exchange(at, arguments_at(equations_, point.variables));
    bool is_limited = limit_junctions(equations_.model().laws, last, at);
    is_limited = limit_exponents(equations_, last, at) || is_limited;
    if (has_converged(at, last, iteration > most_iterations / 4, last_change) && !is_limited) return point;
  }
  return {};
}

/// Newton's method squares the error, so a step in time may end on a small change.
bool RestSolver::has_converged(Row at, Row last, bool is_late, double& last_change) const {
  double change = 0;
  double coarse_change = 0;
  for (std::size_t j = 0; j < at.size(); ++j) {
    coarse_change = std::max(coarse_change, std::abs(at[j] - last[j]) / (std::abs(at[j]) + 1e-2));
    const double floor = scales_.empty() ? 1e-6 : 1e-2 * scales_[j] + 1e-6;
    change = std::max(change, std::abs(at[j] - last[j]) / (std::abs(at[j]) + floor));
  }
  const bool has_stalled = change >= std::exchange(last_change, change);  // rounding keeps the last digits moving
  return scales_.empty() ? change < 1e-8 || (has_stalled && (change < 1e-5 || (is_late && coarse_change < 1e-4)))
                         : change < 2e-4;
}

std::optional<RestPoint> RestSolver::from_afar(Row parameters, RestPoint guess, Row solution) {
  Vector at = arguments_at(equations_, guess.variables);
  limit_junctions(equations_.model().laws, arguments_at(equations_, solution), at);
  return iterate(parameters, std::move(guess), true, {}, at);
}

std::optional<RestPoint> RestSolver::step(RestPoint predicted, Row before, Conditions conditions) {
  conditions_ = std::move(conditions);
  const Vector last = arguments_at(equations_, before);
  scales_.resize(last.size());
  for (std::size_t j = 0; j < last.size(); ++j) scales_[j] = std::max(scales_[j], std::abs(last[j]));
  Vector at = arguments_at(equations_, predicted.variables);
  limit_junctions(equations_.model().laws, last, at);
  return iterate({}, std::move(predicted), true, {}, at);
}

/// Backward Euler steps of growing length, from empty storages.
std::optional<RestPoint> RestSolver::by_settling(Row parameters) {
  constexpr int most_steps = 400;
  const Conditions at_rest = conditions_;
  conditions_.offsets.resize(equations_.size());
  RestPoint point = guess_from({});
  double length = 1e-12;
  for (int k = 0; k < most_steps && length > 1e-16 && length < 1e6 && !equations_.storages().empty(); ++k) {
    conditions_.state_factor = 1 / length;
    for (const SparseEquations::Storage& storage : equations_.storages())
      conditions_.offsets[storage.row] = -storage.state(point.variables.data()) / length;
    const std::optional<RestPoint> next = near(parameters, point);
    length *= next ? 2 : 0.1;
    if (next) point = *next;
  }
  conditions_ = at_rest;
  return near(parameters, point);
}

/// SPICE's stepping of the sources, and of gmin.
std::optional<RestPoint> RestSolver::by_continuation(Row parameters, RestPoint point, bool steps_sources) {
  constexpr double least_step = 1e-4;
  const auto easing = [&](double done) {
    return done == 1       ? Easing{}
           : steps_sources ? Easing{.sources = 1 - done}
                           : Easing{.conductance = std::pow(10.0, -12 * done)};
  };
  double done = 0;
  for (double step = 0.05; step > least_step;) {
    const double next = std::min(done + step, 1.0);
    std::optional<RestPoint> solved = iterate(parameters, point, true, easing(next));
    step *= solved ? 1.5 : 0.25;
    if (!solved) continue;
    if (next == 1) return solved;
    point = *solved;
    done = next;
  }
  return {};
}

std::optional<RestPoint> RestSolver::near_or_by_continuation(Row parameters, const RestPoint& guess) {
  if (auto point = near(parameters, guess)) return point;
  if (!equations_.has_nonlinear_laws()) return {};
  for (const bool steps_sources : {false, true}) {
    if (auto point = by_continuation(parameters, guess_from({}), steps_sources)) return point;
  }
  return {};
}

std::optional<RestPoint> RestSolver::any(Row parameters, const RestPoint& guess, const Budget& budget) {
  if (auto point = near_or_by_continuation(parameters, guess); point || !equations_.has_nonlinear_laws()) return point;
  if (auto point = by_settling(parameters)) return point;
  Vector states(equations_.storages().size());
  states.insert(states.end(), parameters.begin(),
                parameters.begin() + static_cast<std::ptrdiff_t>(equations_.parameters().size()));
  Model model = with_tolerances(equations_.given_model(), states);
  for (std::size_t i = 0; i < model.states.size(); ++i) model.states[i].nominal = states[i];
  for (const DcPoint& found : guess_solutions(model, Bias::resting, budget)) {
    if (auto point = near(parameters, {found.modes.front(), found.values()})) return point;
  }
  return {};
}

}  // namespace setspice::analysis
