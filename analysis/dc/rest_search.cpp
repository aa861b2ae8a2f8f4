#include "analysis/dc/rest_search.hpp"

#include <algorithm>
#include <array>
#include <random>

namespace setspice::analysis {
namespace {

using namespace pwa;

bool differ(double a, double b) { return std::abs(a - b) > 1e-5 + 1e-4 * std::abs(a); }

/// An unstable solution lies between two stable ones, and parts of a circuit may each have solutions of their own. So
/// this is their mean, the mirror image of one in the other, or some voltages of each.
Vector blend(const Vector& a, const Vector& b, const std::vector<Variable>& voltages, std::mt19937& random) {
  Vector mixed = a;
  const double share = std::array{0.5, 0.5, 2.0, 5.0, 0.0, 0.0}[random() % 6];
  for (std::size_t i = 0; i < mixed.size(); ++i) mixed[i] = std::lerp(a[i], b[i], share);
  for (std::size_t i = random() % voltages.size(); i < voltages.size() && share == 0; ++i)
    mixed[voltages[i]] = b[voltages[i]];
  return mixed;
}

/// Mostly it pulls a few nodes to an end of the range, which turns some transistors off. Else all get random values.
void disturb(Vector& variables, const std::vector<Variable>& voltages, const Interval& range, std::mt19937& random) {
  const std::size_t pulled = random() % 4;
  for (std::size_t k = 0; k < pulled; ++k)
    variables[voltages[random() % voltages.size()]] = random() % 2 == 0 ? range.low : range.high;
  for (std::size_t i = 0; i < voltages.size() && pulled == 0; ++i)
    variables[voltages[i]] = std::lerp(range.low, range.high, static_cast<double>(random()) / std::mt19937::max());
}

}  // namespace

std::vector<RestPoint> search_rests(const SparseEquations& equations, Vector guess,
                                    const std::vector<Variable>& voltages, const Budget& budget) {
  constexpr std::size_t most_solutions = 1000;
  constexpr std::size_t work = 20000;  // of the fruitless tries for each solution, in variables
  RestSolver solver(equations);
  const std::optional<RestPoint> first = solver.any({}, solver.guess_from(std::move(guess)), budget);
  if (!first) return {};
  std::vector<RestPoint> found{*first};
  Interval range{0, 0};
  for (const Variable voltage : voltages) range.include(first->variables[voltage]);
  std::mt19937 random(1);
  const std::size_t patience = std::min<std::size_t>(work / equations.size(), 60);
  for (std::size_t fruitless = 0;
       fruitless < patience * found.size() && found.size() < most_solutions && !voltages.empty() && !budget.is_spent();
       ++fruitless) {
    const RestPoint& known = found[random() % found.size()];
    Vector start = known.variables;
    if (found.size() > 1 && random() % 2 == 0) {
      start = blend(start, found[random() % found.size()].variables, voltages, random);
    } else {
      disturb(start, voltages, range, random);
    }
    const std::optional<RestPoint> point = solver.from_afar({}, solver.guess_from(start), known.variables);
    const auto is_other = [&](const RestPoint& old) {
      return std::ranges::any_of(voltages, [&](Variable v) { return differ(old.variables[v], point->variables[v]); });
    };
    if (!point || !std::ranges::all_of(found, is_other)) continue;
    found.push_back(*point);
    fruitless = 0;
  }
  std::ranges::stable_sort(found, {}, [&](const RestPoint& point) {
    Vector key;
    for (const Variable voltage : voltages) key.push_back(std::round(1e4 * point.variables[voltage]));
    return key;
  });
  return found;
}

/// The map from the rates to the states has the reciprocals of the eigenvalues, and 0 for each dependent storage.
Judgement judge_rest(const SparseEquations& equations, const RestPoint& point) {
  constexpr std::size_t most_storages = 500;
  const std::vector<SparseEquations::Storage>& storages = equations.storages();
  if (storages.empty()) return {};
  if (storages.size() > most_storages) return {{}, "there are too many capacitors to judge its stability"};
  SparseLu<double> lu(equations.pattern());
  if (!lu.factor(equations.values(point.segments, port_slopes(equations, point.variables), 1.0, 0.0)))
    return {Stability::marginal};
  Matrix inverse(storages.size(), storages.size());
  for (std::size_t j = 0; j < storages.size(); ++j) {
    Vector column(equations.size());
    column[storages[j].row] = 1;
    lu.solve(column);
    for (std::size_t i = 0; i < storages.size(); ++i) inverse(i, j) = storages[i].state(column.data());
  }
  const std::vector<Complex> times = eigenvalues(inverse);
  double slowest = 0;
  for (const Complex time : times) slowest = std::max(slowest, std::abs(time));
  Stability stability = Stability::stable;
  for (const Complex time : times) {
    const double rounding = 1e-13 * slowest + 1e-9 * std::abs(time);
    if (time.real() > rounding) return {Stability::unstable};
    if (time.real() > -rounding && std::abs(time) > 1e3 * rounding) stability = Stability::marginal;
  }
  return {stability};
}

}  // namespace setspice::analysis
