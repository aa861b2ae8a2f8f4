#pragma once

#include "analysis/attract/harbour.hpp"

namespace setspice::analysis {

/// What becomes of all the trajectories of a parcel.
struct Fate {
  enum class Kind { attracted, infeasible, unclassified, open };

  Kind kind = Kind::open;
  std::size_t equilibrium = 0;
  bool may_break_limit = true;
  std::vector<pwa::Interval> outputs;  ///< the range of each banded one that is no signal
  Flowpipe run;

  template <class Wire>
  void carry(Wire& wire) {
    wire(kind, equilibrium, may_break_limit, outputs, run);
  }
};

/// After `stop`, only trajectories in the cell of an equilibrium are followed, since they may be in its maximal
/// admissible set, of which a haven is only a part.
Fate fate_of(const Ground& ground, const std::vector<Harbour>& harbours, double stop, const Parcel& parcel,
             const Effort& effort);

}  // namespace setspice::analysis
