#include <fmt/core.h>

#include <algorithm>

#include "report/content/requirements.hpp"
#include "report/content/written_names.hpp"
#include "report/model_files.hpp"

namespace setspice::report {
namespace {

constexpr std::size_t page_width = 110;

std::size_t width_of(std::string_view text) {
  return std::ranges::count_if(text, [](char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; });
}

std::string upper_case(std::string word) {
  std::ranges::transform(word, word.begin(), [](char c) { return static_cast<char>(std::toupper(c)); });
  return word;
}

/// The first `names` columns are flush left, and the others flush right.
void append_table(std::string& text, const Table& table, std::size_t names = 1) {
  std::vector<std::size_t> widths(table[0].size());
  for (const auto& row : table) {
    for (std::size_t c = 0; c < row.size() && row.size() > 1; ++c) widths[c] = std::max(widths[c], width_of(row[c]));
  }
  for (const auto& row : table) {
    for (std::size_t c = 0; c < row.size(); ++c) {
      const std::string fill(row.size() > 1 ? widths[c] - width_of(row[c]) : 0, ' ');
      text += (c == 0 ? "  " : "   ") + (c < names ? row[c] + fill : fill + row[c]);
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
  const std::string word = finding.tone == Finding::Tone::neutral ? finding.word : upper_case(finding.word);
  std::string line = finding.name + (finding.subject.empty() ? "" : ": " + finding.subject);
  const bool fits = line.size() + finding.detail.size() + indent + 3 <= page_width && !finding.detail.empty();
  if (fits) line += line.empty() ? finding.detail : " (" + finding.detail + ")";
  text += line.empty() ? fmt::format("  {}\n", word) : fmt::format("  {:<{}}{}\n", word, indent - 2, line);
  if (!fits) append_wrapped(text, finding.detail, indent);
}

void append_section(std::string& text, const Section& section, bool is_verbose) {
  text += fmt::format("\n{}  {}\n", section.heading, section.headline);
  for (const Finding& finding : section.findings) append_finding(text, finding);
  for (const Table& table : section.tables) append_table(text, table);
  for (const std::string& note : section.notes) append_wrapped(text, note, 2);
  for (std::size_t i = 0; is_verbose && i < section.details.size(); ++i) append_wrapped(text, section.details[i], 2);
}

/// Below the table stands each condition that the table does not tell all of.
void append_requirements(std::string& text, const analysis::Results& results, const std::string& folder) {
  constexpr std::size_t figures = 5;
  const std::vector<Requirement> requirements = requirements_of(results);
  if (requirements.empty()) return;
  text += fmt::format("\n{}.\n", overall_verdict(results, requirements).first);
  Table table = table_of(requirements);
  for (std::size_t r = 1; r < table.size(); ++r) table[r][0] = upper_case(table[r][0]);
  append_table(text, table, table[0].size() - figures);
  const auto assumes_alike = [&](const Requirement& row) { return row.assumes == requirements[0].assumes; };
  const bool share_assumptions = requirements.size() > 1 && std::ranges::all_of(requirements, assumes_alike);
  for (std::size_t i = 0; share_assumptions && i < requirements[0].assumes.size(); ++i)
    append_wrapped(text, fmt::format("Each assumes that {}.", requirements[0].assumes[i]), 2);
  for (Requirement row : requirements) {
    if (share_assumptions) row.assumes.clear();
    std::vector<std::string> remarks = row.remarks();
    if (!row.deck.empty() && !folder.empty())
      remarks.push_back(fmt::format("Replay it: ngspice -b {}/{}", folder, row.deck));
    if (remarks.empty() && !row.quantity.empty()) continue;
    const bool is_repeated = std::ranges::count(requirements, row.name, &Requirement::name) > 1;
    append_wrapped(text,
                   fmt::format("{}{}:{}{}", row.name, is_repeated ? " in " + row.analysis : "",
                               row.text.empty() ? "" : " ", row.text),
                   2);
    for (const std::string& remark : remarks) append_wrapped(text, remark, 4);
  }
}

std::string text_of(const analysis::Results& results, const std::string& folder, bool is_verbose) {
  constexpr std::size_t max_rows = 12;
  std::string text =
      fmt::format("{} ({})\n", results.title.empty() ? results.file : results.title, subtitle_of(results));
  if ((results.analyses.empty() || is_verbose) && results.description)
    append_section(text, section_of(*results.description), true);
  if (!results.analyses.empty() || !results.unchecked.empty()) append_requirements(text, results, folder);
  for (const analysis::AnalysisResult& analysis : results.analyses)
    append_section(text, section_of(analysis, max_rows), is_verbose);
  if (folder.empty()) return text;
  text += '\n';
  for (const analysis::Export& exported : results.exports)
    text += fmt::format("Model: {}/{}\n", folder, file_of(exported));
  if (!results.analyses.empty()) text += fmt::format("Report: {}/report.html\n", folder);
  return text;
}

}  // namespace

std::string summary_of(const analysis::Results& results, const std::string& folder, bool is_verbose) {
  return text_of(with_written_names(results), folder, is_verbose);
}

}  // namespace setspice::report
