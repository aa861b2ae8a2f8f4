#include "analysis/reach/flowpipe/confinement.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// On the trajectories that count, the guard lies in a known range. So any multiple of the difference may be taken off
/// the states, and the one that is taken puts the whole set in that range.
void confine(const EnclosureContext& setting, const Unknowns& unknowns, Piece& piece, Row guard, bool is_on_it) {
  const std::size_t n = setting.states;
  const std::size_t moving = setting.system->layout().moving();
  if (max_norm(guard.subspan(moving)) > 0 || max_norm(guard.first(n)) == 0) return;
  NoiseSymbols symbols(piece.set.columns.columns());
  const PointEnclosure point = point_of(setting, unknowns, piece, symbols);
  TaylorModel miss = combination(guard.first(moving), point.values);
  const double rounding = 1e-14 * absolute_dot(guard.first(moving), point.sizes);
  const Interval range = miss.range();
  TaylorModels rows = piece.set.rows();
  // What the drives and the inputs add to the guard, no change of the states can cancel.
  const double own = combination(guard.first(n), rows).radius();
  if (range.radius() < 100 * rounding || range.radius() < own / 2 || (!is_on_it && range.radius() > 2 * own)) return;
  if (!is_on_it && (range.low >= 0 || range.high < 0.02 * range.width())) return;
  miss = symbols.named(miss - TaylorModel::of(Interval{is_on_it ? 0 : range.low, 0}.widened(rounding)));
  Vector gains(n);
  for (std::size_t i = 0; i < n; ++i)
    gains[i] = rows[i].radius() > 0 ? guard[i] * setting.sizes[i] * setting.sizes[i] : 0;
  const double pull = dot(gains, guard);
  for (std::size_t i = 0; pull > 0 && i < n; ++i) rows[i].add(-gains[i] / pull, miss);
  piece.set.assign(rows);
}

}  // namespace

void put_on_guard(const EnclosureContext& setting, const Unknowns& unknowns, Piece& piece, Row guard) {
  const std::span<double> time = piece.set.columns.row(setting.states);
  if (sum_norm(time.subspan(1)) <= 4e-16 * time[0]) std::ranges::fill(time.subspan(1), 0.0);  // mere rounding
  confine(setting, unknowns, piece, guard, true);
}

void put_within_guards(const EnclosureContext& setting, const Unknowns& unknowns, Piece& piece) {
  const Matrix& guards = piece.modes.front().cell->mode->guards;
  for (std::size_t r = 0; r < guards.rows(); ++r) confine(setting, unknowns, piece, guards.row(r), false);
}

}  // namespace setspice::analysis
