#include "netlist/text/schematics.hpp"

#include <fmt/core.h>

#include <array>

#include "netlist/text/diagnostics.hpp"

namespace setspice::netlist {
namespace {

/// A file that begins with `start`, and has `mark` near its top.
struct Format {
  std::string_view start;
  std::string_view mark;
  std::string_view editor;
  std::string_view way;
};

constexpr std::string_view in_kicad = "in the schematic editor, choose File > Export > Netlist, and the SPICE format";

constexpr std::array formats{
    Format{"Version ", "\nSHEET ", "LTspice",
           "open it in LTspice, choose View > SPICE Netlist, and pass the .net file beside it"},
    Format{"(kicad_sch", "", "KiCad", in_kicad},
    Format{"(export", "(version", "KiCad", in_kicad},
    Format{"EESchema Schematic", "", "KiCad", in_kicad},
    Format{"<Qucs Schematic", "", "Qucs", "in Qucs-S, choose Simulation > Save netlist"},
    Format{"v {xschem", "", "Xschem", "press Netlist in Xschem, and pass the .spice file"},
    Format{"v 20", "\nC ", "gEDA", "run lepton-netlist -g spice-sdb on it"},
    Format{"*version ", "\n@", "PSpice", "choose Analysis > Create Netlist, and pass the .cir file"},
    Format{"<?xml", "<eagle", "EAGLE", "choose Simulate, and save the netlist that it shows"},
    Format{"\u00FF\u00D8\u00FF\u00DB", "schematic", "QSPICE", "choose View > Netlist, and save that"},
    Format{"\u00D0\u00CF\uFFFD\u00E0", "", "OrCAD or Altium", "create a SPICE netlist there, and pass that"},
};

}  // namespace

void refuse_schematic(const SourceFile& file) {
  const std::string_view top = std::string_view(file.text).substr(0, 400);
  for (const Format& format : formats) {
    if (!top.starts_with(format.start) || top.find(format.mark) == std::string_view::npos) continue;
    throw Error({&file, SourceFile::whole},
                fmt::format("this is a schematic of {}, and setspice reads SPICE netlists", format.editor),
                std::string(format.way));
  }
}

}  // namespace setspice::netlist
