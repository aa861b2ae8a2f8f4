#pragma once

#include <string>
#include <vector>

#include "pwa/model.hpp"

namespace setspice::pwa {

/// The elements in loops without states that are not proved to have at most one solution, whatever the states, the
/// drives and the tolerances. The segments of the `given` selectors count as known.
///
/// Two solutions would differ by a null vector of the equations with each law replaced by a secant. That cannot be in a
/// passive network, nor where the determinant has one sign at all extreme slopes, since it is multilinear in them
/// (Sandberg and Willson, 1969).
std::vector<std::string> ambiguous_loops(const Model& model, const std::vector<bool>& given);

}  // namespace setspice::pwa
