#pragma once

#include "pwa/linear/interval.hpp"
#include "pwa/sets/polyhedron.hpp"

namespace setspice::pwa {

using Box = std::vector<Interval>;

/// A box that holds the polyhedron, widened by the share `margin`. A side is infinite where there is no bound, and all
/// are empty if the polyhedron is, or is too flat for the box to be confirmed.
Box box_around(const Polyhedron& polyhedron, double margin);

/// Of row x + shift, over the box.
Interval range_over(Row row, double shift, const Box& box);

}  // namespace setspice::pwa
