#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "netlist/text/source_file.hpp"

namespace setspice::netlist {

/// One statement: a line with its continuations, and without comments.
struct Card {
  /// A later origin replaces what an earlier one says of the same name.
  enum class Origin { spice, comment, command_line };

  std::string text;      ///< in lower case
  std::string original;  ///< as written, for file names
  Origin origin = Origin::spice;
  bool from_script = false;  ///< it stood in a .control block

  const SourceFile* file = nullptr;
  struct Span {
    std::size_t in_text;
    std::size_t in_file;
  };
  std::vector<Span> spans;

  Position position(std::size_t offset = 0) const;
  /// The first word.
  std::string_view head() const { return std::string_view(text).substr(0, text.find_first_of(" (,=")); }
};

/// The cards of a file from the byte `start` on. A comment that begins with `*@` is a card.
std::vector<Card> split_cards(const SourceFile& file, std::size_t start, Diagnostics& diagnostics);

}  // namespace setspice::netlist
