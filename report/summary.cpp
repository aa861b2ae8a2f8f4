#include <fmt/core.h>

#include <algorithm>

#include "report/content/section.hpp"
#include "report/model_files.hpp"

namespace setspice::report {
namespace {

constexpr std::size_t page_width = 110;

std::size_t width_of(std::string_view text) {
  return std::ranges::count_if(text, [](char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; });
}

/// The first column is flush left, and the others flush right.
void append_table(std::string& text, const Table& table) {
  std::vector<std::size_t> widths(table[0].size());
  for (const auto& row : table) {
    for (std::size_t c = 0; c < row.size() && row.size() > 1; ++c) widths[c] = std::max(widths[c], width_of(row[c]));
  }
  for (const auto& row : table) {
    text += "  " + row[0];
    for (std::size_t c = 1; c < row.size(); ++c) {
      text.append(3 + widths[c] - width_of(row[c]) + (c == 1 ? widths[0] - width_of(row[0]) : 0), ' ');
      text += row[c];
    }
    text += '\n';
  }
}

void append_wrapped(std::string& text, std::string_view words, std::size_t indent) {
  while (!words.empty()) {
    const std::size_t space =
        words.size() + indent <= page_width ? words.size() : words.rfind(' ', page_width - indent);
    const std::size_t length = std::min(space == std::string_view::npos ? words.find(' ') : space, words.size());
    text += fmt::format("{:{}}{}\n", "", indent, words.substr(0, length));
    words.remove_prefix(std::min(length + 1, words.size()));
  }
}

void append_finding(std::string& text, const Finding& finding) {
  constexpr std::size_t indent = 15;
  std::string word = finding.word;
  if (finding.tone != Finding::Tone::neutral)
    std::ranges::transform(word, word.begin(), [](char c) { return static_cast<char>(std::toupper(c)); });
  std::string line = finding.name + (finding.subject.empty() ? "" : ": " + finding.subject);
  const bool fits = line.size() + finding.detail.size() + indent + 3 <= page_width && !finding.detail.empty();
  if (fits) line += line.empty() ? finding.detail : " (" + finding.detail + ")";
  text += line.empty() ? fmt::format("  {}\n", word) : fmt::format("  {:<{}}{}\n", word, indent - 2, line);
  if (!fits) append_wrapped(text, finding.detail, indent);
  for (const std::string& assumption : finding.assumes) append_wrapped(text, "assumes that " + assumption, indent);
  if (!finding.deck.empty() && finding.tone == Finding::Tone::bad)
    append_wrapped(text, "replay it: ngspice " + finding.deck, indent);
}

void append_section(std::string& text, const Section& section) {
  text += fmt::format("\n{}  {}\n", section.heading, section.headline);
  for (const Finding& finding : section.findings) append_finding(text, finding);
  for (const Table& table : section.tables) append_table(text, table);
  for (const std::string& note : section.notes) append_wrapped(text, note, 2);
}

}  // namespace

std::string summary_of(const analysis::Results& results, const std::string& folder) {
  constexpr std::size_t max_rows = 12;
  std::string text =
      fmt::format("{} ({})\n", results.title.empty() ? results.file : results.title, subtitle_of(results));
  if (results.analyses.empty() && results.description) append_section(text, section_of(*results.description));
  for (const analysis::AnalysisResult& analysis : results.analyses) {
    Section section = section_of(analysis, max_rows);
    for (Finding& finding : section.findings)
      finding.deck = folder.empty() || finding.deck.empty() ? "" : folder + "/" + finding.deck;
    append_section(text, section);
  }
  if (!results.unchecked.empty()) text += '\n';
  for (const std::string& name : results.unchecked)
    append_finding(text, {Finding::Tone::open, "undecided", name, {}, "no .robust checked it"});
  if (folder.empty()) return text;
  text += '\n';
  for (const analysis::Export& exported : results.exports)
    text += fmt::format("Model: {}/{}\n", folder, file_of(exported));
  if (!results.analyses.empty()) text += fmt::format("Report: {}/report.html\n", folder);
  return text;
}

}  // namespace setspice::report
