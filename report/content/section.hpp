#pragma once

#include <string>
#include <vector>

#include "analysis/deck/results.hpp"

namespace setspice::report {

/// Rows of cells, the first of which is the heading.
using Table = std::vector<std::vector<std::string>>;

/// What a question other than a requirement came to: a target, a limit, stability.
struct Finding {
  enum class Tone { good, bad, open, neutral };

  Tone tone = Tone::neutral;
  std::string word;  ///< "stable", "reached", ...
  std::string name;
  std::string subject;  ///< as the deck has it
  std::string detail;
  std::string deck;  ///< the witness's file
};

/// An analysis in words and figures, which the terminal and the page both show.
struct Section {
  std::string heading;
  std::string headline;
  std::vector<std::string> cover;  ///< what the answer is about, and how it was found
  std::vector<Finding> findings;
  std::vector<Table> tables;
  std::vector<std::string> notes;
  std::vector<std::string> details;  ///< of the method, which few readers need
};

/// ".robust ac rload=10"
std::string heading_of(const analysis::AnalysisResult& analysis);

/// Tables are cut to about `max_rows`.
Section section_of(const analysis::AnalysisResult& analysis, std::size_t max_rows);
Section section_of(const analysis::Description& description);

/// The unit of a tolerance or an input.
std::string_view unit_of(const netlist::Unknown& unknown);

/// "read as ngspice"
std::string subtitle_of(const analysis::Results& results);

/// For the terminal. `folder` is where the files went, if any did.
std::string summary_of(const analysis::Results& results, const std::string& folder, bool is_verbose = false);

}  // namespace setspice::report
