#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "setspice/pwa/linear/matrix.hpp"

namespace setspice::pwa {

/// A union and intersection of half-spaces, each of the kind "an output of the system is <= 0". By default, everything.
struct Condition {
  enum class Kind { all, any, atom };

  Kind kind = Kind::all;
  std::vector<Condition> parts;
  std::size_t output = 0;
  bool strict = false;

  bool is_everything() const { return kind == Kind::all && parts.empty(); }

  /// Whether it holds, where `atom_holds(output, strict)` tells that of each half-space.
  template <class Test>
  bool holds(const Test& atom_holds) const {
    if (kind == Kind::atom) return atom_holds(output, strict);
    const auto part_holds = [&](const Condition& part) { return part.holds(atom_holds); };
    return kind == Kind::all ? std::ranges::all_of(parts, part_holds) : std::ranges::any_of(parts, part_holds);
  }
};

}  // namespace setspice::pwa
