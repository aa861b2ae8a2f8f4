#include "netlist/scope/spellings.hpp"

#include <algorithm>
#include <cctype>

#include "netlist/text/source_file.hpp"

namespace setspice::netlist {
namespace {

/// No report shows more names than the first so many.
constexpr std::size_t most_names = 20'000;

using Spellings = std::map<std::string, std::string>;

/// A word before a bracket is a function, and one after a leading dot is the card's own.
void add_names(std::string_view text, Spellings& spellings) {
  const auto is_part = [](char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; };
  for (const auto* from = std::find_if(text.begin(), text.end(), is_part); from != text.end();) {
    const auto* to = std::find_if_not(from, text.end(), is_part);
    const bool is_name = (to == text.end() || *to != '(') && (from != text.begin() + 1 || text[0] != '.');
    if (is_name) spellings.try_emplace(lower_case({from, to}), from, to);
    from = std::find_if(to, text.end(), is_part);
  }
}

}  // namespace

std::map<std::string, std::string> spellings_in(const ParsedDeck& parsed) {
  if (parsed.is_schematic()) return {};
  Spellings spellings;

  std::vector<const Block*> blocks{&parsed.top()};
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    for (const bool is_command : {false, true}) {  // an element or a node comes before a mention of it
      for (const Card& card : blocks[b]->cards) {
        if (spellings.size() < most_names && card.text.starts_with('.') == is_command && card.head() != ".model")
          add_names(card.original, spellings);
      }
    }
    for (const auto& entry : blocks[b]->subcircuits) blocks.push_back(entry.second);
  }
  std::erase_if(spellings, [](const auto& entry) { return entry.first == entry.second; });
  return spellings;
}

}  // namespace setspice::netlist
