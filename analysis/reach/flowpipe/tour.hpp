#pragma once

#include "analysis/reach/modes/atlas.hpp"

namespace setspice::analysis {

/// A mode that trajectories may be in. For each guard, they are at most this far inside it.
struct Presence {
  Cell* cell = nullptr;
  pwa::Vector depths;
};

/// The trajectories of a step while they are in one mode.
struct Stay {
  View view;
  pwa::Vector start;  ///< the depths of those that begin here; -infinity if none does
  pwa::Vector entry;  ///< and of those that arrive
  pwa::Vector end;
  /// The view of the whole tube, if `view` was narrowed to the depths.
  std::optional<View> whole;

  const View& unmoved() const { return whole ? *whole : view; }
};

/// A guard beyond which trajectories stay for a while. Those go on as other pieces.
struct Passage {
  std::size_t stay = 0;
  std::size_t guard = 0;
  std::vector<Cell*> into;
  bool is_gentle = false;  ///< the rates hardly jump, so that one piece could lie on both sides instead
};

/// All modes that the trajectories of a tube may visit.
struct Tour {
  std::vector<Stay> stays;
  std::vector<Passage> passages;
};

struct Itinerary {
  const std::vector<Presence>* start = nullptr;
  double duration = 0;
  /// As in the sampled model, only the clocked guards act within the step.
  bool is_sampled = false;
  bool has_gentle_passages = false;
};

/// `known` is the tube as some mode sees it. Throws a Breakdown.
Tour tour_of(Atlas& atlas, const View& known, const Itinerary& itinerary, pwa::Symbols& symbols);

}  // namespace setspice::analysis
