#include "netlist/text/diagnostics.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "netlist/text/source_file.hpp"

namespace setspice::netlist {
namespace {

bool starts_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; }

std::size_t characters(std::string_view text) { return std::ranges::count_if(text, starts_character); }

void locate(Diagnostic& diagnostic, Position position) {
  constexpr std::size_t context = 100;
  const std::string_view text = position.file->text;
  const std::vector<std::size_t>& starts = position.file->line_starts;
  const std::size_t offset = std::min(position.offset, text.size());
  diagnostic.line = std::ranges::upper_bound(starts, offset) - starts.begin();
  const std::size_t start = starts[diagnostic.line - 1];
  diagnostic.column = 1 + characters(text.substr(start, offset - start));
  std::size_t from = offset - std::min(context, offset - start);
  std::size_t to = std::min({text.find('\n', offset), offset + context, text.size()});
  while (from > start && !starts_character(text[from])) --from;
  while (to < text.size() && !starts_character(text[to])) ++to;
  diagnostic.excerpt = text.substr(from, to - from);
  diagnostic.caret = characters(text.substr(from, offset - from));
}

/// Levenshtein's distance, where swapping two neighbours counts once.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> above = row;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    const std::vector<std::size_t> twice_above = std::exchange(above, row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      const bool swapped = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
      if (swapped) row[j] = std::min(row[j], twice_above[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

bool Diagnostics::add(Diagnostic::Severity severity, Position position, std::string message, std::string hint) {
  Diagnostic diagnostic{severity, std::move(message), std::move(hint)};
  if (position.file != nullptr) diagnostic.file = position.file->name;
  if (!seen_.emplace(position.offset, diagnostic.file + diagnostic.message).second) return false;
  if (position.file != nullptr && position.offset != SourceFile::whole) locate(diagnostic, position);
  all_.push_back(std::move(diagnostic));
  return true;
}

void Diagnostics::warn(Position position, std::string message, std::string hint) {
  if (warnings_ >= max_warnings) return;
  if (!add(Diagnostic::Severity::warning, position, std::move(message), std::move(hint))) return;
  if (++warnings_ == max_warnings) add(Diagnostic::Severity::warning, {}, "further warnings are not shown", {});
}

void Diagnostics::warn_of(const std::string& element, Position position, const std::string& message) {
  if (!shared_.contains(message)) {
    if (warnings_ >= max_warnings) return;
    shared_[message].index = all_.size();
    warn(position, message);
  }
  Shared& shared = shared_[message];
  if (!shared.known.insert(element).second) return;
  shared.elements.push_back(element);
  all_[shared.index].message = fmt::format("{}: {}", list_of(shared.elements), message);
}

void Diagnostics::error(Position position, std::string message, std::string hint) {
  if (errors_ >= max_errors) return;
  if (!add(Diagnostic::Severity::error, position, std::move(message), std::move(hint))) return;
  if (++errors_ == max_errors) add(Diagnostic::Severity::error, {}, "too many errors; the rest is not read", {});
}

std::string suggest(std::string_view name, const std::vector<std::string>& names) {
  constexpr std::size_t longest = 100;
  if (name.size() > longest) return {};
  const std::string* best = nullptr;
  std::size_t least = std::min<std::size_t>(3, (name.size() + 2) / 3);
  for (const std::string& other : names) {
    if (other.size() > name.size() + least || name.size() > other.size() + least) continue;
    const std::size_t distance = edit_distance(name, other);
    if (distance > least || (best != nullptr && distance == least && *best < other)) continue;
    best = &other;
    least = distance;
  }
  return best == nullptr ? "" : fmt::format("did you mean {}?", *best);
}

std::string list_of(const std::vector<std::string>& names) {
  constexpr std::size_t most = 12;
  std::string text;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (i == most) return fmt::format("{} and {} more", text, names.size() - most);
    if (i > 0) text += i + 1 == names.size() ? " and " : ", ";
    text += names[i];
  }
  return text;
}

}  // namespace setspice::netlist
