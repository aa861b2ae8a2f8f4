#pragma once

#include <string>

#include "analysis/deck/results.hpp"

namespace setspice::report {

/// In quotes, with a mark before anything that a spreadsheet would run.
std::string csv_cell(const std::string& text);

/// In ngspice's binary format.
std::string to_rawfile(const analysis::TranResult& tran, const std::string& title);
std::string to_rawfile(const analysis::SweepResult& sweep, const std::string& title);
std::string to_csv(const analysis::TranResult& tran);
std::string to_csv(const analysis::SweepResult& sweep);
std::string to_dot(const analysis::Graph& graph);

/// A netlist that needs no other file, and only spellings that plain ngspice reads rightly.
std::string to_netlist(const analysis::WitnessDeck& witness, const std::string& title);

}  // namespace setspice::report
