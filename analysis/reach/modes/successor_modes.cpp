#include "analysis/reach/modes/successor_modes.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

class Walk {
 public:
  Walk(ModeCache& mode_cache, const PointEnclosure& point, NoiseSymbols& symbols, bool includes_touching)
      : mode_cache_(mode_cache),
        setting_(mode_cache.setting()),
        model_(setting_.model()),
        point_(point),
        symbols_(symbols),
        includes_touching_(includes_touching) {}

  SuccessorModes from(const std::vector<Segments>& seeds) {
    for (const Segments& seed : seeds) add(seed);
    return run();
  }

  SuccessorModes across(const Mode& source, const Exit& exit) {
    source_ = &source.segments;
    exit_ = &exit;
    const Group& group = *setting_.groups[exit.selector];
    successors_.may_return = group.loops && !group.remembers;
    seen_.push_back(source.segments);
    next_ = 1;
    leave(source.segments, exit);
    return run();
  }

 private:
  static constexpr std::size_t most_modes = 300;

  bool add(const Segments& segments) {
    if (std::ranges::count(seen_, segments) > 0) return false;
    if (seen_.size() == most_modes) throw EnclosureFailure("the set meets too many modes at once");
    seen_.push_back(segments);
    return true;
  }

  void add_others(Segments segments, std::size_t s) {
    for (segments[s] = 0; segments[s] < model_.selectors[s].segments.size(); ++segments[s]) add(segments);
  }

  /// Where a fold sends the walk back, it goes on to the other segments of the group.
  void leave(Segments segments, const Exit& exit) {
    const Group& group = *setting_.groups[exit.selector];
    const Segments origin = segments;
    segments[exit.selector] = exit.next;
    const bool is_missing = setting_.system->mode(segments) == nullptr;
    const bool may_fold = group.loops && setting_.is_abrupt(exit.selector);
    if ((add(segments) || !may_fold) && !is_missing) return;
    for (const std::size_t s : group.selectors) {
      if (!model_.selectors[s].hysteretic) add_others(is_missing ? segments : origin, s);
    }
  }

  /// Whether the guard is the threshold that was just crossed, seen from either side.
  bool is_threshold(const Mode& mode, std::size_t r) const {
    const Exit& exit = mode.exits[r];
    if (exit_ == nullptr || exit.selector != exit_->selector) return false;
    const std::size_t s = exit.selector;
    const Selector& selector = model_.selectors[s];
    if (selector.hysteretic) return false;
    if (!selector.jumps) {
      Segments back = mode.segments;
      back[s] = exit.next;
      return back == *source_ || (exit.next == (*source_)[s] && !setting_.is_abrupt(s));
    }
    const auto excess = [&](std::size_t segment, std::size_t next) {
      return std::ranges::find(selector.segments[segment].guards, next, &Guard::next)->excess;
    };
    const Form own = excess(mode.segments[s], exit.next);
    const Form crossed = excess((*source_)[s], exit_->next);
    return !setting_.groups[s]->loops && (own == crossed || own == -crossed);
  }

  bool leads_back(const Mode& mode, std::size_t r) const {
    const std::size_t s = exit_->selector;
    return (mode.exits[r].next > mode.segments[s]) != (exit_->next > (*source_)[s]);
  }

  /// On a guard, its rate decides. Returns whether trajectories may stay in the mode.
  bool judge_tie(ModeView& view, std::size_t r, bool is_crossed) {
    const Exit& exit = view.mode().exits[r];
    const bool remembers = setting_.system->structure().remembered[exit.selector];
    if (is_crossed && !setting_.is_abrupt(exit.selector)) return true;
    const auto rate = mode_cache_.guard_rate(view, r, symbols_);
    const Interval pace = rate ? view.range(*rate) : Interval::all();
    if (pace.high < 0) return true;
    if (is_crossed && !remembers && leads_back(view.mode(), r)) return successors_.may_return = true;
    const bool is_still = pace.magnitude() == 0 && !is_crossed;
    if (is_still && std::ranges::count(view.breaking, r) == 0) return true;
    leave(view.mode().segments, exit);
    const bool stays = pace.low <= 0 && !is_still;
    successors_.may_return = successors_.may_return || (is_crossed && stays);
    return stays;
  }

  void visit(CachedMode& cell) {
    ModeView view = mode_cache_.view_in_mode(cell, point_, symbols_);
    std::vector<bool> at_guards;
    bool stays = !view.is_empty;
    for (std::size_t r = 0; r < view.guards.size(); ++r) {
      const Exit& exit = cell.mode->exits[r];
      const bool is_crossed = at_guards.emplace_back(is_threshold(*cell.mode, r));
      const bool touches = includes_touching_ && exit.strict && model_.selectors[exit.selector].jumps && stays &&
                           view.highest(view.guards[r]) >= 0;
      if (is_crossed || view.is_tied(r)) {
        if (judge_tie(view, r, is_crossed)) continue;
        return;
      }
      if (touches || std::ranges::count(view.breaking, r) > 0) leave(cell.mode->segments, exit);
    }
    if (!stays) return;
    successors_.views.push_back(std::move(view));
    successors_.at_guards.push_back(std::move(at_guards));
  }

  SuccessorModes run() {
    for (; next_ < seen_.size(); ++next_) {
      const Segments segments = seen_[next_];
      if (CachedMode* cell = mode_cache_.cell(segments)) {
        visit(*cell);
      } else if (source_ == nullptr && next_ == 0) {
        for (std::size_t s = 0; s < segments.size(); ++s) add_others(segments, s);
      }
    }
    return std::move(successors_);
  }

  ModeCache& mode_cache_;
  const EnclosureContext& setting_;
  const Model& model_;
  const PointEnclosure& point_;
  NoiseSymbols& symbols_;
  bool includes_touching_;
  const Segments* source_ = nullptr;
  const Exit* exit_ = nullptr;
  std::vector<Segments> seen_;
  std::size_t next_ = 0;
  SuccessorModes successors_;
};

}  // namespace

SuccessorModes settle(ModeCache& mode_cache, const PointEnclosure& point, const std::vector<Segments>& from,
                      bool includes_touching, NoiseSymbols& symbols) {
  return Walk(mode_cache, point, symbols, includes_touching).from(from);
}

SuccessorModes cross(ModeCache& mode_cache, const ModeView& edge, std::size_t guard, NoiseSymbols& symbols) {
  const PointEnclosure point = edge.without_mode_terms(mode_cache.setting());
  return Walk(mode_cache, point, symbols, false).across(edge.mode(), edge.mode().exits[guard]);
}

}  // namespace setspice::analysis
