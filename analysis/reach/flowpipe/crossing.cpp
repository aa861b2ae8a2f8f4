#include "analysis/reach/flowpipe/crossing.hpp"

#include "analysis/reach/flowpipe/piece.hpp"

namespace setspice::analysis {

using namespace pwa;

Interval crossing_window(const TaylorModel& guard) {
  constexpr int parts = 16;
  const auto part = [](int i) { return Interval{2.0 * i / parts - 1, 2.0 * (i + 1) / parts - 1}; };
  const auto meets = [&](int i) { return guard.over(part(i)).range().contains(0); };
  int first = 0;
  while (first < parts && !meets(first)) ++first;
  int last = parts - 1;
  while (last > first && !meets(last)) --last;
  return first == parts ? Interval::none() : Interval{part(first).low, part(last).high};
}

TaylorModels at_crossing(const TaylorModels& rows, const TaylorModel& guard, std::size_t states, std::size_t kept,
                         NoiseSymbols symbols) {
  constexpr int most_rounds = 10;
  constexpr double furthest = 4;  // beyond this, too much of the polynomial would stand for no trajectory
  const Interval window = crossing_window(guard);
  if (window.is_empty()) return {};
  TaylorModel instant = TaylorModel::of(window);
  bool is_steep = false;
  double rounding = 0;
  for (int round = 0; round < most_rounds; ++round) {
    // At the true instant the guard is 0, so any multiple of it may be subtracted.
    const double m = instant.centre();
    const double slope = guard(0, 1) + 4 * m * guard(0, 2) + (12 * m * m - 3) * guard(0, 3);
    NoiseSymbols own = symbols;
    TaylorModel next = own.named(instant);
    next.add(-1 / slope, guard.at(next));
    next.fold(symbols.next());
    const bool gains = next.remainder() < 0.8 * instant.remainder() && next.range().magnitude() <= furthest;
    if (!gains) break;
    if (next.range().low > window.high + 1e-6 || next.range().high < window.low - 1e-6) return {};
    instant = std::move(next);
    is_steep = true;
    if (instant.remainder() > 2 * guard.remainder() / std::abs(slope) + 1e-15) continue;
    rounding = instant.remainder();
    instant.widen(-rounding);  // only rounding is left, which must not set trajectories apart in time
    break;
  }
  instant = symbols.named(instant);
  TaylorModels result;
  for (const TaylorModel& row : rows) result.push_back(row.at(instant));
  for (std::size_t i = 0; i < states; ++i) result[i].widen(rounding * std::abs(rows[i](0, 1)));
  if (!is_steep) condition_on(result, guard.at(instant), {}, kept, symbols);
  return result;
}

}  // namespace setspice::analysis
