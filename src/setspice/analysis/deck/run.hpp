#pragma once

#include <filesystem>
#include <set>

#include "setspice/analysis/deck/results.hpp"

namespace setspice::analysis {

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
};

/// A number as a deck writes it, such as -4.7k.
std::optional<double> read_value(std::string_view text);
std::optional<netlist::Dialect> read_dialect(std::string_view name);

/// Reads a deck and runs its analyses. Whatever is wrong with it is among the diagnostics; that throws nothing.
Results run_deck(const Request& request);

}  // namespace setspice::analysis
