#include "setspice/analysis/op/op.hpp"

#include <algorithm>

#include "setspice/analysis/op/newton.hpp"
#include "setspice/analysis/op/search.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

Vector voltages_of(const Model& model, const DcPoint& point) {
  Vector values;
  for (const Form& leak : model.leaks) values.push_back(point(leak).value());
  return values;
}

DcSolutions judged(const System& system, std::vector<DcPoint> points) {
  DcSolutions result{.complete = true};
  std::vector<std::pair<Vector, std::size_t>> order;
  for (std::size_t i = 0; i < points.size(); ++i) order.emplace_back(voltages_of(system.model(), points[i]), i);
  std::ranges::sort(order);
  for (const auto& entry : order) {
    DcPoint& point = points[entry.second];
    if (auto judgement = judge(system, point)) result.solutions.push_back({std::move(point), *std::move(judgement)});
  }
  return result;
}

/// The solutions of a passive circuit are a convex set. One is alone if it is inside its cell, or if every curve rises.
bool is_alone(const Model& model, const DcPoint& point) {
  bool inside = true;
  for (std::size_t s = 0; s < model.selectors.size(); ++s) {
    for (const Guard& guard : model.selectors[s].segments[point.modes[0][s]].guards)
      inside = inside && !point(guard.excess).is_zero();
  }
  constexpr std::size_t few = 8;  // then the search is cheap, and tells all the modes that meet in the point
  return point.is_isolated &&
         (inside || (model.selectors.size() > few && std::ranges::all_of(model.selectors, &Selector::rising)));
}

bool are_close(Row a, Row b) {
  const double size = std::max(max_norm(a), max_norm(b));
  return std::ranges::equal(
      a, b, [&](double x, double y) { return std::abs(x - y) <= 1e-6 * std::abs(x) + 1e-9 * size + 1e-12; });
}

}  // namespace

bool is_passive(const Model& model) {
  return model.gains.empty() && std::ranges::all_of(model.selectors, &Selector::passive) &&
         std::ranges::all_of(model.laws, [](const Law& law) { return law.junction.has_value(); });
}

DcSolutions find_all_solutions(const System& system, Bias bias, const Budget& budget) {
  const DcNetwork network(system.model(), bias);
  if (is_passive(system.model())) {
    if (auto point = solve_near(network, {}); point && is_alone(system.model(), *point))
      return judged(system, {*std::move(point)});
  }
  DcSearch search = search_segments(network, budget);
  DcSolutions result = judged(system, std::move(search.points));
  result.complete = search.complete;
  if (!result.complete)
    result.reason =
        budget.is_spent() ? budget.reason() : "the search stopped at 100,000 solutions, or its solver failed";
  return result;
}

DcSolutions polish_solutions(const System& system, Bias bias, const std::vector<Vector>& guesses,
                             const Budget& budget) {
  const Model& model = system.model();
  const DcNetwork network(model, bias);
  std::vector<DcPoint> points;
  for (const Vector& guess : guesses) {
    if (budget.is_spent()) break;
    const auto point = solve_near(network, guess);
    const auto is_known = [&](const DcPoint& other) {
      return (!point->is_isolated && !other.is_isolated) ||
             are_close(voltages_of(model, *point), voltages_of(model, other));
    };
    if (point && std::ranges::none_of(points, is_known)) points.push_back(*point);
    if (point && is_passive(model)) break;
  }
  DcSolutions result = judged(system, std::move(points));
  result.complete = !budget.is_spent();
  result.reason = budget.reason();
  return result;
}

std::optional<DcPoint> find_starting_point(const Model& model, Row guess, const Budget& budget) {
  const DcNetwork network(model, Bias::initial);
  if (auto point = solve_near(network, guess)) return point;
  if (!model.laws.empty()) return {};
  const DcSearch search = search_segments(network, budget, 1);
  return search.points.empty() ? std::nullopt : std::optional(search.points.front());
}

}  // namespace setspice::analysis
