#pragma once

#include "netlist/text/source_file.hpp"

namespace setspice::netlist {

/// Throws an Error that tells how to export a netlist, if the file is a schematic of a known editor.
void refuse_schematic(const SourceFile& file);

}  // namespace setspice::netlist
