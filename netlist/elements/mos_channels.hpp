#pragma once

// The channel of a MOSFET at SPICE's levels 1, 2 and 3, as of the n-type.

#include "netlist/elements/semiconductors.hpp"

namespace setspice::netlist {

inline constexpr double silicon_permittivity = 11.7 * 8.854214871e-12;
inline constexpr double electron_charge = 1.602176634e-19;

/// What all levels start from. Whichever end is at the lower voltage counts as the source.
struct MosStructure {
  Expr across;       ///< from the drain terminal to the source terminal, with its sign
  Expr gate_source;  ///< likewise from the gate
  Expr gate;
  Expr body;
  Expr width;
  Expr length;
  Expr oxide;  ///< its capacitance for each square metre
  Expr phi;
  Expr gamma;
  Expr built_in;  ///< the threshold, less the body's share
  Expr beta;
  Expr mobility;  ///< in m^2 / V s
  Expr thermal;
};

struct MosChannel {
  Expr current;
  Expr drive;       ///< how far the gate is above where the channel turns on
  Expr saturation;  ///< the voltage across it from which it saturates
};

MosChannel mos_channel(int level, const MosStructure& structure, Settings& model, Device& device);

}  // namespace setspice::netlist
