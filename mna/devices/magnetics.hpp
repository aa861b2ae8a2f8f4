#pragma once

#include <cstddef>
#include <vector>

#include "netlist/circuit/circuit.hpp"
#include "pwa/linear/real.hpp"

namespace setspice::mna {

/// Inductors that K cards tie together: v = M di/dt.
///
/// With perfect coupling M is singular, and fewer fluxes than currents are states. They are then kept as magnetising
/// currents m of the earliest windings P that span M: M[P,P] m = M[P,:] i, and v = M[:,P] dm/dt.
struct Core {
  std::vector<std::size_t> windings;  ///< their places among the elements, ascending
  std::vector<std::vector<pwa::Real>> M;
  std::vector<std::size_t> spanning;  ///< P, as places among the windings

  bool is_perfect() const { return spanning.size() < windings.size(); }
};

/// Throws an Error if a coupling names anything but inductors, or would let the windings give out energy.
std::vector<Core> find_cores(const netlist::Circuit& circuit);

}  // namespace setspice::mna
