#pragma once

#include <optional>

#include "pwa/linear/interval.hpp"
#include "pwa/taylor/formula.hpp"

namespace setspice::pwa {

/// A law f of one argument a, which its own output moves: v = f(a) - tangent a, and a = b + feedback v.
/// For a junction behind a resistance, v bends gently as a function of b, however steep f is.
struct LoadedLaw {
  const Formula* law = nullptr;
  const Formula* slope = nullptr;
  double tangent = 0;
  double feedback = 0;
};

/// v lies in gain b + offset.
struct Chord {
  double gain = 0;
  Interval offset;
  double slope = 0;  ///< the mean one of f over the arguments that occur
};

/// Over a range of b, on the branch through the argument `guess`. Nothing if that branch may fold there.
std::optional<Chord> chord_of(const LoadedLaw& loaded, const Interval& range, double guess);

}  // namespace setspice::pwa
