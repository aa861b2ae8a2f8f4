#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "netlist/expression/expr.hpp"
#include "netlist/text/source_file.hpp"

namespace setspice::netlist {

/// Times and values as a spreadsheet or an oscilloscope saves them.
struct WaveformTable {
  std::vector<Point> points;
  std::size_t columns = 2;  ///< of numbers; the first two are taken
};

/// Nothing if the file has no heading, quotes, semicolons or tabs to tell it from SPICE's own list of points.
/// `has_tabs` is of the file as it was saved. Throws an Error, with no position, that names the line.
std::optional<WaveformTable> read_waveform_table(const SourceFile& file, bool has_tabs);

}  // namespace setspice::netlist
