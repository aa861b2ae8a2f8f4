#pragma once

#include "analysis/reach/flowpipe/active_modes.hpp"
#include "analysis/reach/flowpipe/split_scores.hpp"
#include "analysis/reach/modes/unknowns.hpp"
#include "pwa/sets/initial_set.hpp"

namespace setspice::analysis {

/// Trajectories that have switched alike. Time is a coordinate of the set, so they need not have switched at once.
struct Piece {
  /// The dynamic states as they would be with the inputs at 0, the time, and any inputs that are being held.
  pwa::PolynomialSet set;
  std::vector<PossibleMode> modes;
  pwa::Clock clock;
  pwa::Vector drives;  ///< at `since`, the last break
  double since = 0;
  double earliest = 0;     ///< no trajectory's time is below it
  bool is_settled = true;  ///< if not, `modes` are only where the search for them starts

  /// How the last step went.
  struct Pace {
    double step = 0;
    double error_floor = 0;  ///< what shorter steps did not lessen, for each second
    double slack_floor = 0;
  };
  Pace pace;
  SplitScores split_scores;  ///< for its slack; the total is that slack, as a share of the sizes
};

/// The rest of the point of a piece: what is no dynamic state and no law.
class ExternalSignals {
 public:
  ExternalSignals(const EnclosureContext& setting, const Unknowns& unknowns, const Piece& piece,
                  const pwa::TaylorModel& time, pwa::NoiseSymbols& symbols);

  /// The tolerances, the inputs and the drives, with their remainders.
  const pwa::TaylorModels& sources() const { return sources_; }
  PointEnclosure around(pwa::TaylorModels states) const;

 private:
  const EnclosureContext* setting_;
  pwa::TaylorModels sources_;
  PointEnclosure named_;
};

/// At time 0, from the dynamic states with the inputs at their nominal values. It has no modes yet.
Piece first_piece(const EnclosureContext& setting, const Unknowns& unknowns, pwa::TaylorModels states);

PointEnclosure point_of(const EnclosureContext& setting, const Unknowns& unknowns, const Piece& piece,
                        pwa::NoiseSymbols& symbols);

/// Moves the Taylor models along the part of them that is no polynomial of the unknowns, so that `measure` lies about
/// in `range`, as it does for the trajectories that count. False if that would gain nothing.
bool condition_on(pwa::TaylorModels& rows, const pwa::TaylorModel& measure, const pwa::Interval& range,
                  std::size_t kept, pwa::NoiseSymbols& symbols);

}  // namespace setspice::analysis
