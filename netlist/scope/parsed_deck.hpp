#pragma once

#include <array>
#include <deque>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "netlist/text/card.hpp"
#include "netlist/text/dialect.hpp"

namespace setspice::netlist {

/// The cards of the deck or of a subcircuit, with the files that they include put in place.
struct Block {
  Card header;
  const Block* parent = nullptr;  ///< that it is defined in
  std::vector<Card> cards;
  std::map<std::string, const Block*, std::less<>> subcircuits;
};

/// A library that could not be found, which is an error only if something is missing.
struct MissingFile {
  std::string name;
  Position position;
  bool may_hold_elements = false;  ///< it is included whole, and its name is not that of a library
};

/// The options that change the circuit. All others tune a simulator's numerics or its output.
inline constexpr std::array<std::string_view, 16> circuit_options{
    "temp",   "tnom",  "gmin",         "epsmin", "rshunt", "gshunt",    "cshunt",     "rseries",
    "gfloat", "gshdc", "cshuntintern", "cshdc",  "resmin", "diode_cj0", "diode_rser", "parhier"};

inline Omission script_changes() { return {"script", "what the .control block changes", {}}; }

/// A deck before any parameter is evaluated. Positions point into it, so it stays where it is.
class ParsedDeck {
 public:
  static constexpr std::size_t max_include_depth = 32;
  static constexpr std::size_t max_cards = 2'000'000;

  struct Options {
    std::vector<std::string> cards;  ///< to add
    std::optional<Dialect> dialect;
    std::vector<std::filesystem::path> folders;  ///< in which to look for files that are not beside the deck
  };

  /// `bytes` is the content of the file `path`, beside which included files are looked for.
  ParsedDeck(const std::filesystem::path& path, std::string_view bytes, const Options& options,
             Diagnostics& diagnostics);
  ParsedDeck(const ParsedDeck&) = delete;
  ParsedDeck& operator=(const ParsedDeck&) = delete;
  ~ParsedDeck() = default;

  const SourceFile& file() const { return files_.front(); }
  /// The deck, the added cards and all that they include.
  const std::deque<SourceFile>& files() const { return files_; }
  /// The added cards, one on each line.
  const SourceFile& command_line() const { return *command_line_; }
  const std::string& title() const { return title_; }
  Dialect dialect() const { return dialect_; }
  bool guesses_dialect() const { return guesses_dialect_; }
  /// Whether it is the schematic that a netlist has yet to be made of. That is an error, and it has no cards.
  bool is_schematic() const { return is_schematic_; }
  const Block& top() const { return blocks_.front(); }
  const std::vector<MissingFile>& missing() const { return missing_; }
  /// The file that `.system` names, or null. A model that is given in place of a deck is its own.
  const SourceFile* system() const { return system_; }
  /// Even if that could not be read.
  bool names_system() const { return system_card_.file != nullptr; }
  Position system_card() const { return system_card_; }

 private:
  class Reader;

  std::deque<SourceFile> files_;
  const SourceFile* command_line_ = nullptr;
  const SourceFile* system_ = nullptr;
  Position system_card_;
  std::deque<Block> blocks_;
  std::vector<MissingFile> missing_;
  std::vector<std::filesystem::path> folders_;
  std::string title_;
  Dialect dialect_ = Dialect::ngspice;
  bool guesses_dialect_ = false;
  bool is_schematic_ = false;
};

}  // namespace setspice::netlist
