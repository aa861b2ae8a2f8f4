#pragma once

#include <filesystem>
#include <mutex>
#include <set>

#include "analysis/deck/results.hpp"

namespace setspice::analysis {

/// What a run has found so far, for another thread to show if the run does not end in time.
class Checkpoint {
 public:
  /// The analyses that have not ended are among them, unfinished for this reason.
  Results results(const std::string& reason) const;
  /// `results` only ever grow between calls.
  void update(const Results& results, const netlist::Diagnostics& diagnostics, std::vector<AnalysisResult> pending);

 private:
  mutable std::mutex mutex_;
  Results results_;
  std::vector<AnalysisResult> pending_{{.result = Unfinished{"check"}}};
};

struct Request {
  std::filesystem::path deck;
  std::optional<std::string> content;  ///< in place of the file's
  std::vector<std::string> cards;      ///< to add; analyses among them replace the deck's own
  NamedValues parameters;
  std::optional<netlist::Dialect> dialect;
  bool only_checks = false;
  bool wants_pictures = false;
  std::size_t threads = 0;  ///< 0 is one for each core
  Budget::Limits limits;
  std::set<Export::Format> exports;
  Checkpoint* checkpoint = nullptr;
  std::vector<std::filesystem::path> folders;  ///< in which to look for libraries
};

/// A number as a deck writes it, such as -4.7k.
std::optional<double> read_value(std::string_view text);
std::optional<netlist::Dialect> read_dialect(std::string_view name);

/// Reads a deck and runs its analyses. Whatever is wrong with it is among the diagnostics; that throws nothing.
Results run_deck(const Request& request);

}  // namespace setspice::analysis
