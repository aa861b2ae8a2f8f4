#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "pwa/linear/matrix.hpp"

namespace setspice::pwa {

/// A union and intersection of half-spaces, each of the kind "an output of the system is <= 0". By default, everything.
struct Condition {
  enum class Kind { all, any, atom };

  Kind kind = Kind::all;
  std::vector<Condition> parts;
  std::size_t output = 0;
  bool strict = false;

  static Condition nothing() { return {Kind::any}; }
  bool is_nothing() const { return kind == Kind::any && parts.empty(); }

  bool contains(Row outputs) const {
    return holds([&](std::size_t i, bool open) { return open ? outputs[i] < 0 : outputs[i] <= 0; });
  }

  /// How far inside the outputs are, in their own units. Below 0 they are outside.
  double depth(Row outputs) const {
    if (kind == Kind::atom) return -outputs[output];
    double result = kind == Kind::all ? HUGE_VAL : -HUGE_VAL;
    for (const Condition& part : parts)
      result = kind == Kind::all ? std::min(result, part.depth(outputs)) : std::max(result, part.depth(outputs));
    return result;
  }

  /// The half-space that sets the depth.
  std::size_t deciding_output(Row outputs) const {
    const double own = depth(outputs);
    const auto part =
        std::ranges::find_if(parts, [&](const Condition& candidate) { return candidate.depth(outputs) == own; });
    return part == parts.end() ? output : part->deciding_output(outputs);
  }

  /// Whether it holds, where `atom_holds(output, strict)` tells that of each half-space.
  template <class Test>
  bool holds(const Test& atom_holds) const {
    if (kind == Kind::atom) return atom_holds(output, strict);
    const auto part_holds = [&](const Condition& part) { return part.holds(atom_holds); };
    return kind == Kind::all ? std::ranges::all_of(parts, part_holds) : std::ranges::any_of(parts, part_holds);
  }
};

}  // namespace setspice::pwa
