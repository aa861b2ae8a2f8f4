#include "analysis/reach/flowpipe/active_modes.hpp"

#include "analysis/reach/modes/successor_modes.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// depth' <= push - decay * depth
struct Comparison {
  double push = 0;
  double decay = 0;

  double after(double depth, double time) const {
    if (std::isinf(depth)) return depth;
    const double span = decay * time < 1e-9 ? time : -std::expm1(-decay * time) / decay;
    return depth * std::exp(-decay * time) + push * span;
  }
};

class ActiveModeFinder {
 public:
  ActiveModeFinder(ModeCache& mode_cache, const ModeView& known, const ModeRequest& request, NoiseSymbols& symbols)
      : mode_cache_(mode_cache),
        setting_(mode_cache.setting()),
        known_(known),
        request_(request),
        symbols_(symbols),
        tube_(known.without_mode_terms(setting_)) {
    tube_.given.resize(known.inherited);
  }

  ActiveModes run() {
    for (const PossibleMode& possible_mode : *request_.start)
      active_modes_.stays[stay_in(*possible_mode.cell)].start = possible_mode.depths;
    // A threshold that turns out to be crossed both ways changes what may be assumed of the others.
    for (std::size_t known = 0; known != active_modes_.stays.size();) {
      known = active_modes_.stays.size();
      active_modes_.guard_exits.clear();
      for (std::size_t k = 0; k < active_modes_.stays.size(); ++k) {
        for (const std::size_t r : std::vector(active_modes_.stays[k].view.breaking)) try_exit(k, r);
      }
    }
    for (ModeVisit& stay : active_modes_.stays) {
      stay.end.assign(stay.start.size(), infinity);
      if (active_modes_.stays.size() > 1) bound_depths(stay);
    }
    return std::move(active_modes_);
  }

 private:
  static constexpr std::size_t most_stays = 64;

  std::size_t stay_in(CachedMode& cell) {
    const auto found =
        std::ranges::find(active_modes_.stays, &cell, [](const ModeVisit& stay) { return stay.view.cell; });
    if (found != active_modes_.stays.end()) return found - active_modes_.stays.begin();
    if (active_modes_.stays.size() == most_stays) throw EnclosureFailure("the set meets too many modes at once");
    for (std::size_t s = 0; !active_modes_.stays.empty() && s < cell.mode->segments.size(); ++s) {
      const bool differs = cell.mode->segments[s] != active_modes_.stays[0].view.mode().segments[s];
      if (differs && setting_.is_abrupt(s) && std::ranges::count(mixed_, s) == 0) mixed_.push_back(s);
    }
    const Vector nowhere(cell.mode->exits.size(), -infinity);
    active_modes_.stays.push_back(
        {&cell == known_.cell ? known_ : mode_cache_.view_in_mode(cell, tube_, symbols_, request_.is_sampled), nowhere,
         nowhere});
    return active_modes_.stays.size() - 1;
  }

  /// While trajectories slide along another threshold, no one mode gives the rate of this guard.
  bool has_own_rate(const Exit& exit) const {
    return std::ranges::all_of(mixed_, [&](std::size_t s) { return s == exit.selector; });
  }

  bool is_mixed(std::size_t selector) const {
    return std::ranges::any_of(active_modes_.stays, [&](const ModeVisit& stay) {
      return stay.view.mode().segments[selector] != active_modes_.stays[0].view.mode().segments[selector];
    });
  }

  /// As where a diode cuts off an inductor: the rates are continuous, but on no time scale that matters.
  bool stiffens(const ModeView& edge, const SuccessorModes& successors) const {
    return std::ranges::any_of(
        successors.views, [&](const ModeView& next) { return mode_cache_.pace(next) > 50 * mode_cache_.pace(edge); });
  }

  void try_exit(std::size_t k, std::size_t r) {
    const ModeView& view = active_modes_.stays[k].view;
    const Exit exit = view.mode().exits[r];
    if (view.is_empty && view.guards[r].range().low > 0) return;
    ModeView edge =
        mode_cache_.view_in_mode(*view.cell, view.without_mode_terms(setting_).where(view.guards[r], {}, symbols_),
                                 symbols_, request_.is_sampled);
    const auto rate = has_own_rate(exit) ? mode_cache_.guard_rate(edge, r, symbols_) : std::nullopt;
    if (rate && edge.highest(*rate) < 0) return;
    const SuccessorModes successors = cross(mode_cache_, edge, r, symbols_);
    const bool is_abrupt = setting_.is_abrupt(exit.selector);
    const bool is_clean = !is_mixed(exit.selector) && (is_abrupt ? !successors.may_return && !view.cell->is_rough[r]
                                                                 : rate && edge.highest(-1 * *rate) < 0);
    const bool is_nearly_continuous = !is_abrupt && is_clean && !stiffens(edge, successors);
    const bool is_even =
        is_nearly_continuous && request_.has_gentle_guard_exits && -2 * edge.highest(-1 * *rate) > edge.highest(*rate);
    if (request_.is_sampled || (is_clean && (!is_nearly_continuous || is_even))) {
      GuardExit& guard_exit =
          active_modes_.guard_exits.emplace_back(GuardExit{k, r, {}, is_nearly_continuous && !request_.is_sampled});
      for (const ModeView& next : successors.views) guard_exit.into.push_back(mode_cache_.linearised(next));
      return;
    }
    for (std::size_t i = 0; i < successors.views.size(); ++i) {
      const ModeView& next = successors.views[i];
      Vector& entry = active_modes_.stays[stay_in(*next.cell)].entry;
      for (std::size_t q = 0; q < entry.size(); ++q)
        entry[q] = std::max({entry[q], 0.0, successors.at_guards[i][q] ? 0 : next.highest(-1 * next.guards[q])});
    }
  }

  /// A guard whose depth is worth a bound, and the bound that is being tried.
  struct Wall {
    std::size_t guard = 0;
    double decay = 0;
    double depth = 0;
  };

  /// A stiff mode, or one that pushes back, keeps trajectories far closer to its guard than the tube can tell.
  std::vector<Wall> walls_of(ModeVisit& stay) {
    std::vector<Wall> walls;
    for (const std::size_t r : stay.view.breaking) {
      const TaylorModel& guard = stay.view.guards[r];
      const auto rate = mode_cache_.guard_rate(stay.view, r, symbols_);
      const double depth = std::max(stay.start[r], stay.entry[r]);
      if (!rate || !std::isfinite(depth)) continue;
      const double decay = std::max(0.0, -covariance(*rate, guard) / (covariance(guard, guard) + 1e-300));
      if (decay * request_.duration > 0.3 || setting_.is_abrupt(stay.view.mode().exits[r].selector) ||
          setting_.has_inputs())
        walls.push_back({r, decay, std::max(depth, 0.0) + 4 * guard.remainder()});
    }
    return walls;
  }

  ModeView narrowed(const ModeView& view, const std::vector<Wall>& walls) {
    ModeView result = view;
    for (const Wall& wall : walls) {
      const TaylorModel depth = -1 * result.guards[wall.guard];
      if (wall.depth < 0.3 * depth.range().width()) {
        result = mode_cache_.view_in_mode(
            *view.cell, result.without_mode_terms(setting_).where(depth, {0, wall.depth}, symbols_), symbols_);
      } else {
        result.point.given.push_back(depth - wall.depth);
      }
    }
    return result;
  }

  /// Assumes depths, and accepts them if the rates within them do not lead deeper.
  void bound_depths(ModeVisit& stay) {
    constexpr int most_tries = 5;
    const double h = request_.duration;
    std::vector<Wall> walls = stay.view.is_empty ? std::vector<Wall>{} : walls_of(stay);
    for (int tries = 0; !walls.empty() && tries < most_tries; ++tries) {
      ModeView view = narrowed(stay.view, walls);
      Vector end = stay.end;
      bool holds = true;
      for (Wall& wall : walls) {
        const std::size_t r = wall.guard;
        const auto rate = mode_cache_.guard_rate(view, r, symbols_);
        if (!rate) return;
        double deepest = infinity;
        for (const double decay : {0.0, wall.decay}) {
          const Comparison bound{view.highest(-1 * *rate - decay * view.guards[r]), decay};
          const double arrived = std::max(stay.entry[r], bound.after(stay.entry[r], h));
          const double last = std::max(arrived, bound.after(stay.start[r], h));
          end[r] = std::min(end[r], last);
          deepest = std::min(deepest, std::max(last, stay.start[r]));
        }
        if (deepest <= wall.depth) continue;
        holds = false;
        wall.depth = deepest + 0.3 * (deepest - (tries == 0 ? wall.depth : 0));
      }
      if (!holds) continue;
      stay.end = std::move(end);
      stay.whole = std::exchange(stay.view, std::move(view));
      return;
    }
  }

  ModeCache& mode_cache_;
  const EnclosureContext& setting_;
  const ModeView& known_;
  const ModeRequest& request_;
  NoiseSymbols& symbols_;
  PointEnclosure tube_;
  ActiveModes active_modes_;
  std::vector<std::size_t> mixed_;  ///< the abrupt selectors that have several segments in the set of active modes
};

}  // namespace

ActiveModes active_modes_of(ModeCache& mode_cache, const ModeView& known, const ModeRequest& request,
                            NoiseSymbols& symbols) {
  return ActiveModeFinder(mode_cache, known, request, symbols).run();
}

}  // namespace setspice::analysis
