#pragma once

#include <string>
#include <vector>

#include "analysis/deck/results.hpp"

namespace setspice::report {

/// Rows of cells, the first of which is the heading.
using Table = std::vector<std::vector<std::string>>;

/// What an assertion or a target came to.
struct Finding {
  enum class Tone { good, bad, open, neutral };

  Tone tone = Tone::neutral;
  std::string word;  ///< "holds", "reached", ...
  std::string name;
  std::string subject;  ///< as the deck has it
  std::string detail;
  std::string deck;  ///< the witness's file
  std::vector<std::string> assumes;
};

/// An analysis in words and figures, which the terminal and the page both show.
struct Section {
  std::string heading;
  std::string headline;
  std::vector<std::string> cover;  ///< what the answer is about, and how it was found
  std::vector<Finding> findings;
  std::vector<Table> tables;
  std::vector<std::string> notes;
};

/// Tables are cut to about `max_rows`.
Section section_of(const analysis::AnalysisResult& analysis, std::size_t max_rows);
Section section_of(const analysis::Description& description);

/// The unit of a tolerance or an input.
std::string_view unit_of(const netlist::Unknown& unknown);

/// "read as ngspice; 3 states"
std::string subtitle_of(const analysis::Results& results);

/// For the terminal. `folder` is where the files went, if any did.
std::string summary_of(const analysis::Results& results, const std::string& folder);

}  // namespace setspice::report
