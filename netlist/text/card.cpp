#include "netlist/text/card.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>
#include <set>

namespace setspice::netlist {
namespace {

/// `$` also begins names of nodes: $N_0001, $G_VDD, $D_HI.
bool dollar_starts_comment(std::string_view line, std::size_t i) {
  const std::string_view rest = line.substr(i + 1);
  const bool names_node = rest.size() > 1 && rest[1] == '_' && rest[0] != ' ';
  return rest.empty() || rest[0] == ' ' || ((i == 0 || line[i - 1] == ' ') && !names_node);
}

std::string_view without_comment(std::string_view line) {
  const std::string start = lower_case(line.substr(0, 4));
  const bool names_file = start == ".inc" || start == ".lib";
  bool quoted = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    if (line[i] == '"') quoted = !quoted;
    const bool slashes = !names_file && line.substr(i).starts_with("//");
    if (!quoted && (line[i] == ';' || slashes || (line[i] == '$' && dollar_starts_comment(line, i)))) {
      return trimmed(line.substr(0, i));
    }
  }
  return line;
}

/// Warns of a comment that is one of our cards behind anything like `*@`. Plain comment signs switch a card off.
void check_marker(std::string_view comment, bool follows_card, Position position, Diagnostics& diagnostics) {
  static const std::set<std::string> cards{".assert", ".attract", ".envelope", ".escape", ".init", ".input",
                                           ".limit",  ".neglect", ".robust",   ".target", ".tol"};
  const std::string_view marker = comment.substr(0, comment.find_first_not_of(" *;$/#!@&%"));
  const std::string_view rest = comment.substr(marker.size());
  const bool continues = rest.starts_with('+');
  const std::string head = continues ? "continuation" : lower_case(rest.substr(0, rest.find(' ')));
  const bool is_card =
      cards.contains(head) || ((continues || head.starts_with('.')) && marker.find('@') != std::string_view::npos);
  if (!is_card || marker.find_first_of("#!@&%") == std::string_view::npos) return;
  const bool is_switched_off =
      !follows_card && marker.find("*@") != std::string_view::npos && !marker.starts_with("*@");
  diagnostics.warn(position, fmt::format("this {} is a comment, and is not read", head),
                   "a card for setspice stands on a line of its own that starts with *@");
  if (!is_switched_off) diagnostics.omit({"comment", fmt::format("a {} whose line does not start with *@", head), {}});
}

void append(Card& card, std::string_view part) {
  if (!card.spans.empty()) card.original += ' ';
  card.spans.push_back({card.original.size(), static_cast<std::size_t>(part.data() - card.file->text.data())});
  card.original += part;
}

}  // namespace

Position Card::position(std::size_t offset) const {
  const Span& span = *std::prev(std::ranges::upper_bound(spans, offset, {}, &Span::in_text));
  return {file, span.in_file + offset - span.in_text};
}

std::vector<Card> split_cards(const SourceFile& file, std::size_t start, Diagnostics& diagnostics) {
  const std::string_view text = file.text;
  std::vector<Card> cards;
  std::array<std::optional<std::size_t>, 2> last;  // of each origin: SPICE continues a card across our comments
  bool open_ended = false;
  for (std::size_t end = 0; start < text.size(); start = end + 1) {
    end = std::min(text.find('\n', start), text.size());
    std::string_view line = trimmed(text.substr(start, end - start));
    const bool ours = line.starts_with("*@");
    if (ours) line = trimmed(line.substr(2));
    const std::string_view comment = trimmed(line.substr(line.starts_with('*') ? 0 : without_comment(line).size()));
    if (!comment.empty())
      check_marker(comment, comment.size() < line.size(),
                   {&file, static_cast<std::size_t>(comment.data() - text.data())}, diagnostics);
    line = without_comment(line);
    if (line.empty() || line[0] == '*') continue;
    const bool continues = open_ended || line[0] == '+' || line == ")";
    if (line[0] == '+' && !open_ended) line.remove_prefix(1);
    open_ended = line.ends_with("\\\\");
    if (open_ended) line.remove_suffix(2);
    std::optional<std::size_t>& current = last[ours ? 1 : 0];
    if (!continues) {
      current = cards.size();
      cards.push_back({.origin = ours ? Card::Origin::comment : Card::Origin::spice, .file = &file});
    }
    if (current) {
      append(cards[*current], line);
    } else {
      diagnostics.error({&file, start}, "this line continues no card", "the first line of a deck is its title");
    }
  }
  for (Card& card : cards) card.text = lower_case(card.original);
  return cards;
}

}  // namespace setspice::netlist
