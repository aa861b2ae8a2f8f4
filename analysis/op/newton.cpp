#include "analysis/op/newton.hpp"

#include <algorithm>
#include <random>

#include "pwa/law_solver.hpp"
#include "pwa/mode_walk.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

std::optional<Exit> first_broken(const Model& model, const Segments& segments, const DcPoint& point, bool with_memory) {
  for (std::size_t s = 0; s < segments.size(); ++s) {
    if (model.selectors[s].hysteretic != with_memory) continue;
    for (const Guard& guard : model.selectors[s].segments[segments[s]].guards) {
      if (breaks(point(guard.excess), guard, model.selectors[s])) return Exit{s, guard.next};
    }
  }
  return {};
}

std::optional<DcPoint> walk_to_solution(const DcNetwork& network, const Segments& from,
                                        const std::vector<Form>& tangents, const Budget& budget) {
  const Model& model = network.model();
  for (ModeWalk walk(model, {from});;) {
    std::vector<Form> equations = network.equations_of(walk.current());
    equations.insert(equations.end(), tangents.begin(), tangents.end());
    std::optional<DcPoint> point = network.solve(std::move(equations));
    std::optional<Exit> exit;
    for (const bool with_memory : {false, true}) {
      if (point && !exit) exit = first_broken(model, walk.current(), *point, with_memory);
    }
    if (point && !exit) {
      point->modes = {walk.current()};
      return point;
    }
    if (budget.is_spent() || !(exit ? walk.leave(*exit) : walk.skip())) return {};
  }
}

Segments segments_at(const Model& model, const DcPoint& guess) {
  Segments segments = model.default_segments();
  for (std::size_t s = 0; s < segments.size(); ++s) {
    const Selector& selector = model.selectors[s];
    const auto fits = [&](const Segment& segment) {
      return std::ranges::none_of(segment.guards,
                                  [&](const Guard& guard) { return breaks(guess(guard.excess), guard, selector); });
    };
    const auto found = std::ranges::find_if(selector.segments, fits);
    if (!selector.start && found != selector.segments.end() && !found->slides)
      segments[s] = found - selector.segments.begin();
  }
  return segments;
}

Vector arguments_at(const Model& model, const DcPoint& point) {
  Vector arguments;
  for (const Law& law : model.laws) {
    for (const Form& argument : law.arguments) arguments.push_back(point(argument).value());
  }
  return arguments;
}

/// output = value + slopes (arguments - at), for each law.
std::vector<Form> tangent_equations(const DcNetwork& network, const Tangent& tangent, Row at) {
  std::vector<Form> equations;
  std::size_t j = 0;
  for (const Law& law : network.model().laws) {
    const std::size_t i = equations.size();
    Form equation = Form::of(law.output) - Form::constant(tangent.values[i]);
    for (const Form& argument : law.arguments) {
      equation += -tangent.slopes(i, j) * (argument - Form::constant(at[j]));
      ++j;
    }
    equations.push_back(network.reduce(equation));
  }
  return equations;
}

/// Newton's method from the arguments `at`. `solve` gives the solution of the network with some tangents.
template <class Solve>
std::optional<DcPoint> iterate(const DcNetwork& network, Vector at, const Budget& budget, const Solve& solve) {
  constexpr int max_iterations = 200;
  const Model& model = network.model();
  Vector last = at;
  for (int iteration = 0; iteration < max_iterations && !budget.is_spent(); ++iteration) {
    const Tangent tangent = tangent_at(model.laws, at);
    const bool is_defined = is_finite(tangent.values) && is_finite(tangent.slopes.entries());
    auto point = is_defined ? solve(tangent_equations(network, tangent, at)) : std::nullopt;
    if (!point) {
      if (iteration == 0) return {};
      for (std::size_t j = 0; j < at.size(); ++j) at[j] = (at[j] + last[j]) / 2;
      continue;
    }
    last = std::exchange(at, arguments_at(model, *point));
    bool converged = !limit_junctions(model.laws, last, at);
    for (std::size_t j = 0; j < at.size(); ++j) {
      converged = converged && std::abs(at[j] - last[j]) <= 1e-8 * std::abs(at[j]) + 1e-12 * max_norm(at) + 1e-18;
    }
    if (converged) return point;
  }
  return {};
}

}  // namespace

std::optional<DcPoint> solve_near(const DcNetwork& network, Row guess, const Budget& budget) {
  const Model& model = network.model();
  DcPoint start{{guess.begin(), guess.end()}};
  start.variables.resize(model.variables);
  start.variables[one] = 1;
  Segments segments = segments_at(model, start);
  return iterate(network, arguments_at(model, start), budget, [&](const std::vector<Form>& tangents) {
    auto point = walk_to_solution(network, segments, tangents, budget);
    if (point) segments = point->modes.front();
    return point;
  });
}

std::optional<DcPoint> solve_on(const DcNetwork& network, const Segments& segments, Vector arguments,
                                const Budget& budget) {
  return iterate(network, std::move(arguments), budget, [&](std::vector<Form> equations) {
    for (Form& equation : network.equations_of(segments)) equations.push_back(std::move(equation));
    auto point = network.solve(std::move(equations));
    if (point) point->modes = {segments};
    return point;
  });
}

std::vector<Vector> blind_guesses(const Model& model, std::size_t count) {
  std::minstd_rand random(1);
  std::vector<Vector> guesses(count, Vector(model.variables));
  for (std::size_t k = 1; k < count; ++k) {
    const double size = 0.3 * std::pow(100.0, static_cast<double>(k) / static_cast<double>(count));
    for (double& value : guesses[k])
      value = size *
              (static_cast<double>(random()) / std::minstd_rand::modulus * (k % 3 == 1 ? 1 : 2) - (k % 3 == 1 ? 0 : 1));
    for (const Law& law : model.laws) {  // a junction starts at 0, from where its steps are limited
      if (!law.junction) continue;
      for (const Term& term : law.arguments[0].terms()) guesses[k][term.variable] = 0;
    }
  }
  return guesses;
}

}  // namespace setspice::analysis
