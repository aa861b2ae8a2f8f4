#include "analysis/tran/mode_selector.hpp"

#include <algorithm>
#include <utility>

#include "pwa/mode_walk.hpp"
#include "pwa/taylor/formula_degree.hpp"

namespace setspice::analysis {

using namespace pwa;

namespace {

/// Whether a smooth law bends what jumps between two modes. A value in between then gives no blend of their rates,
/// which is what sliding means, and what every enclosure covers.
bool bends_jump(const System& system, const Mode& below, const Mode& above) {
  const std::vector<Law>& laws = system.model().laws;
  std::vector<bool> jumps(laws.size());
  for (bool has_spread = true; std::exchange(has_spread, false);) {
    for (std::size_t k = 0, row = 0; k < laws.size(); ++k) {
      std::vector<bool> marked;
      for (; marked.size() < laws[k].arguments.size(); ++row) {
        bool differs = !std::ranges::equal(below.arguments.row(row), above.arguments.row(row));
        for (std::size_t j = 0; j < laws.size(); ++j)
          differs = differs || (jumps[j] && below.arguments(row, system.layout().moving() + j) != 0);
        marked.push_back(differs);
      }
      const int degree = degree_in(laws[k].formula, marked);
      if (degree > 1) return true;
      if (degree == 1 && !jumps[k]) jumps[k] = has_spread = true;
    }
  }
  return false;
}

}  // namespace

const Mode* ModeSelector::neighbour(const Mode& from, std::size_t selector, std::size_t segment) {
  const auto [entry, is_new] = neighbours_.try_emplace({&from, selector, segment});
  if (is_new) {
    Segments segments = from.segments;
    segments[selector] = segment;
    entry->second = system_.mode(segments);
  }
  return entry->second;
}

/// A point that rests exactly on the threshold of a jump is on the side that the comparison says, if ties are minded.
std::optional<std::size_t> ModeSelector::broken_guard(const Mode& mode, Row point, bool mind_ties) const {
  for (std::size_t r = 0; r < mode.exits.size(); ++r) {
    const double excess = dot(mode.guards.row(r), point);
    if (excess < 0) continue;
    const Exit& exit = mode.exits[r];
    if (excess > crossing_tolerance / 2 * absolute_dot(mode.guards.row(r), point)) return r;
    if (excess == 0 && mind_ties && exit.strict && system_.model().selectors[exit.selector].jumps) return r;
  }
  return {};
}

bool ModeSelector::is_right(const Mode* mode, std::span<double> point, bool mind_ties) {
  return mode != nullptr && integrator_.complete(*mode, point) && !broken_guard(*mode, point, mind_ties);
}

const Mode* ModeSelector::walk(std::vector<Segments> tried, const Exit* exit, std::span<double> point) {
  const Mode* first = system_.mode(tried.front());
  ModeWalk walk(system_.model(), std::move(tried));
  for (bool going = exit == nullptr || walk.leave(*exit); going;) {
    const Mode* mode = system_.mode(walk.current());
    // A threshold is held only by a trajectory that has reached it.
    const bool starts_sliding = mode != nullptr && mode->held.rows() > (first != nullptr ? first->held.rows() : 0);
    if (mode == nullptr || starts_sliding || !integrator_.complete(*mode, point)) {
      going = walk.skip();
    } else if (const auto guard = broken_guard(*mode, point, exit == nullptr)) {
      going = walk.leave(mode->exits[*guard]);
    } else {
      return mode;
    }
  }
  return nullptr;
}

const Mode* ModeSelector::settle(const Segments& from, std::span<double> point) { return walk({from}, nullptr, point); }

const Mode* ModeSelector::settle(const Mode& from, std::span<double> point) {
  Segments segments;
  for (std::size_t r = 0; r < from.held.rows() && segments.empty(); ++r) {  // a jump of a drive can end the sliding
    if (std::abs(dot(from.held.row(r), point)) > 1e-9 * absolute_dot(from.held.row(r), point) + 1e-13)
      segments = from.segments;
  }
  if (segments.empty()) return is_right(&from, point, true) ? &from : settle(from.segments, point);
  for (std::size_t s = 0; s < segments.size(); ++s) {
    const Segment& segment = system_.model().selectors[s].segments[segments[s]];
    if (segment.slides) segments[s] = segment.guards[0].next;
  }
  return settle(segments, point);
}

/// Whether, in this mode, the guard towards `segment` rises. If another element would switch along, as a converter's
/// diode does, the mode is not the one on that side, and a blend with it would be wrong.
bool ModeSelector::leads_to(const Mode* mode, std::size_t selector, std::size_t segment, std::span<double> point) {
  if (mode == nullptr || !integrator_.complete(*mode, point)) return false;
  bool rises = false;
  for (std::size_t r = 0; r < mode->exits.size(); ++r) {
    const Row guard = mode->guards.row(r);
    if (mode->exits[r].selector != selector && dot(guard, point) > 1e-9 * absolute_dot(guard, point)) return false;
    if (mode->exits[r].selector == selector && mode->exits[r].next == segment)
      rises = dot(mode->rates * point, guard) > 0;
  }
  return rises;
}

/// The mode that holds the threshold, if the laws on both of its sides lead back to it.
const Mode* ModeSelector::slide(const Mode& from, const Exit& exit, std::span<double> point) {
  const std::size_t s = exit.selector;
  const std::vector<Segment>& segments = system_.model().selectors[s].segments;
  const auto [low, high] = std::minmax(from.segments[s], exit.next);
  for (std::size_t i = segments.size(); i-- > 0 && segments[i].slides;) {
    const std::size_t below = segments[i].guards[0].next;
    const std::size_t above = segments[i].guards[1].next;
    if (low < below || high > above) continue;
    const Mode* mode = neighbour(from, s, i);
    if (mode == nullptr || mode->held.rows() <= from.held.rows()) continue;
    if (!leads_to(neighbour(from, s, below), s, below + 1, point) ||
        !leads_to(neighbour(from, s, above), s, above - 1, point))
      continue;
    if (bends_jump(system_, *neighbour(from, s, below), *neighbour(from, s, above))) continue;
    if (is_right(mode, point, false)) return mode;
  }
  return nullptr;
}

const Mode* ModeSelector::cross(const Mode& from, std::size_t guard, std::span<double> point) {
  const Exit& exit = from.exits[guard];
  if (const Mode* sliding = slide(from, exit, point)) return sliding;
  const Mode* next = neighbour(from, exit.selector, exit.next);
  if (is_right(next, point, false)) return next;
  if (const Mode* found = walk({from.segments}, &exit, point)) return found;
  // Rounding can leave a point between two cells. It goes on in the one that it was heading for.
  if (next == nullptr || !integrator_.complete(*next, point)) return nullptr;
  for (std::size_t r = 0; r < next->exits.size(); ++r) {
    if (dot(next->guards.row(r), point) > 1e-6 * absolute_dot(next->guards.row(r), point)) return nullptr;
  }
  return next;
}

}  // namespace setspice::analysis
