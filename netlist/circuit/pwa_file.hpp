#pragma once

#include "netlist/circuit/machine.hpp"
#include "netlist/text/source_file.hpp"

namespace setspice::netlist {

inline constexpr int pwa_format_version = 1;

/// A piecewise-affine model that is given as matrices, in YAML. Throws an Error.
Machine read_pwa(const SourceFile& file);

}  // namespace setspice::netlist
