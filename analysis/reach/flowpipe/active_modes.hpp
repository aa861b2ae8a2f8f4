#pragma once

#include "analysis/reach/modes/mode_cache.hpp"

namespace setspice::analysis {

/// A mode that trajectories may be in. For each guard, they are at most this far inside it.
struct PossibleMode {
  CachedMode* cell = nullptr;
  pwa::Vector depths;
};

/// The trajectories of a step while they are in one mode.
struct ModeVisit {
  ModeView view;
  pwa::Vector start;  ///< the depths of those that begin here; -infinity if none does
  pwa::Vector entry;  ///< and of those that arrive
  pwa::Vector end;
  /// The view of the whole tube, if `view` was narrowed to the depths.
  std::optional<ModeView> whole;

  const ModeView& whole_view() const { return whole ? *whole : view; }
};

/// A guard beyond which trajectories stay for a while. Those go on as other pieces.
struct GuardExit {
  std::size_t stay = 0;
  std::size_t guard = 0;
  std::vector<CachedMode*> into;
  bool is_nearly_continuous = false;  ///< the rates hardly jump, so that one piece could lie on both sides instead
};

/// All modes that the trajectories of a tube may visit.
struct ActiveModes {
  std::vector<ModeVisit> stays;
  std::vector<GuardExit> guard_exits;
};

struct ModeRequest {
  const std::vector<PossibleMode>* start = nullptr;
  double duration = 0;
  /// As in the sampled model, only the clocked guards act within the step.
  bool is_sampled = false;
  bool has_gentle_guard_exits = false;
};

/// `known` is the tube as some mode sees it. Throws an EnclosureFailure. The result is outer: it may list a mode that
/// no trajectory enters, and misses none.
ActiveModes active_modes_of(ModeCache& mode_cache, const ModeView& known, const ModeRequest& request,
                            pwa::NoiseSymbols& symbols);

}  // namespace setspice::analysis
