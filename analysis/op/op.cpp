#include "analysis/op/op.hpp"

#include <algorithm>

#include "analysis/op/interval_search.hpp"
#include "analysis/op/newton.hpp"
#include "analysis/op/rest_model.hpp"
#include "analysis/op/search.hpp"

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

/// A solution that is known already only adds its segments.
void add_point(const Model& model, DcPoint point, std::vector<DcPoint>& points) {
  const auto known = std::ranges::find_if(
      points, [&](const DcPoint& other) { return are_close(voltages_of(model, point), voltages_of(model, other)); });
  if (known == points.end()) return points.push_back(std::move(point));
  if (std::ranges::count(known->modes, point.modes[0]) == 0) known->modes.push_back(point.modes[0]);
}

/// It ends when it has `most`.
std::vector<DcPoint> from_guesses(const DcNetwork& network, std::size_t most, const Budget& budget) {
  constexpr std::size_t guesses = 40;
  std::vector<DcPoint> points;
  for (const Vector& guess : blind_guesses(network.model(), guesses)) {
    auto point = solve_near(network, guess, budget);
    if (point && (point->is_isolated || points.empty())) add_point(network.model(), *std::move(point), points);
    if (points.size() == most) break;
  }
  return points;
}

DcSearch search_piecewise(const DcNetwork& network, const Budget& budget) {
  const Model& model = network.model();
  if (model.gains.empty() && std::ranges::all_of(model.selectors, &Selector::passive)) {
    if (auto point = solve_near(network, {}, budget); point && is_alone(model, *point))
      return {{*std::move(point)}, true};
  }
  return search_segments(network, budget);
}

DcSearch search_smooth(const DcNetwork& network, Bias bias, const Budget& budget) {
  const bool is_single = has_single_dc_solution(network.model(), bias);
  DcSearch result{is_single ? from_guesses(network, 1, budget) : std::vector<DcPoint>{}, true};
  if (!result.points.empty()) return result;
  DcSearch search = search_boxes(network, budget);
  result.complete = search.complete || (is_single && !search.points.empty());
  if (!search.complete && !is_single) result.points = from_guesses(network, ~std::size_t{0}, budget);
  for (DcPoint& point : search.points) add_point(network.model(), std::move(point), result.points);
  return result;
}

}  // namespace

DcSolutions find_all_solutions(const Model& uncertain, Bias bias, const Budget& budget) {
  const Model model = nominal_of(uncertain);
  const DcNetwork network(model, bias);
  DcSearch search = model.laws.empty() ? search_piecewise(network, budget) : search_smooth(network, bias, budget);
  DcSolutions result = judged(System(model, {}), std::move(search.points));
  result.complete = search.complete;
  if (result.complete) return result;
  result.reason = budget.is_spent()    ? budget.reason()
                  : model.laws.empty() ? "the search stopped at 100,000 solutions, or its solver failed"
                                       : "other DC solutions could not be ruled out, since the nonlinear parts are too "
                                         "many or a solution is degenerate";
  return result;
}

std::vector<DcPoint> guess_solutions(const Model& model, Bias bias, const Budget& budget) {
  return from_guesses(DcNetwork(model, bias), ~std::size_t{0}, budget);
}

std::optional<DcPoint> find_starting_point(const Model& model, Row guess, const Budget& budget) {
  const DcNetwork network(model, Bias::initial);
  if (auto point = solve_near(network, guess, budget)) return point;
  if (model.laws.empty()) {
    const DcSearch search = search_segments(network, budget, 1);
    return search.points.empty() ? std::nullopt : std::optional(search.points.front());
  }
  const std::vector<DcSolution> all = find_all_solutions(model, Bias::initial, budget).solutions;
  const auto stable =
      std::ranges::find(all, Stability::stable, [](const DcSolution& s) { return s.judgement.stability; });
  return all.empty() ? std::nullopt : std::optional((stable != all.end() ? *stable : all.front()).point);
}

}  // namespace setspice::analysis
