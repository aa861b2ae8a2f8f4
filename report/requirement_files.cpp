#include "report/requirement_files.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "netlist/text/source_file.hpp"
#include "report/content/words.hpp"
#include "report/exports.hpp"
#include "report/html/markup.hpp"
#include "report/tree_parts.hpp"

namespace setspice::report {
namespace {

using analysis::Verdict;

std::string joined(const std::vector<std::string>& sentences) {
  std::string text;
  for (const std::string& sentence : sentences) text += (text.empty() ? "" : " ") + sentence;
  return text;
}

/// XML has no way to write most control characters.
std::string xml(std::string text) {
  std::ranges::replace_if(
      text, [](char c) { return c >= 0 && c < ' '; }, ' ');
  return escaped(text);
}

/// A spreadsheet would read a name such as 1e3, 3-4 or mar1 as a number or a date.
std::string name_cell(const std::string& name) {
  static const std::array months{"jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"};
  const std::string lower = netlist::lower_case(name);
  const std::size_t digit = lower.find_first_of("0123456789");
  const bool is_date =
      digit != std::string::npos && lower.find_first_not_of("0123456789", digit) == std::string::npos &&
      std::ranges::any_of(months, [&](const char* month) { return lower.starts_with(month) && digit <= 4; });
  return csv_cell(digit == 0 || is_date || lower == "true" || lower == "false" ? "'" + name : name);
}

}  // namespace

Tree tree_of(const std::vector<Requirement>& requirements, bool has_files) {
  const auto text_or_null = [](const std::string& text) { return text.empty() ? Tree() : Tree(text); };
  return list_of(requirements, [&](const Requirement& row) {
    const auto contribution = [](const Contribution& own) {
      return Tree(Tree::Map{{"name", own.name}, {"loss", own.loss}, {"worst", own.value}});
    };
    return Tree(Tree::Map{{"name", row.name},
                          {"assert", netlist::lower_case(row.name)},
                          {"analysis", text_or_null(row.analysis)},
                          {"condition", row.text},
                          {"verdict", name_of(row.verdict)},
                          {"quantity", text_or_null(row.quantity)},
                          {"unit", text_or_null(row.unit)},
                          {"limit", Tree::Map{{"min", row.limit.low}, {"max", row.limit.high}}},
                          {"lowest", row.lowest},
                          {"nominal", row.nominal},
                          {"highest", row.highest},
                          {"margin", row.margin},
                          {"nominal_margin", row.nominal_margin},
                          {"rss", row.rss},
                          {"rss_margin", row.rss_margin},
                          {"contributions", list_of(row.contributions, contribution)},
                          {"assumes", list_of(row.assumes)},
                          {"reason", text_or_null(row.reason)},
                          {"witness", text_or_null(has_files ? row.deck : "")}});
  });
}

std::string to_csv(const std::vector<Requirement>& requirements) {
  std::string text =
      "requirement,analysis,condition,verdict,quantity,unit,lower limit,upper limit,lowest,nominal,highest,margin,"
      "rss estimate of the quantity,greatest contributor,remarks\n";
  for (const Requirement& row : requirements) {
    text += fmt::format("{},{},{},{},{},{},", name_cell(row.name), csv_cell(row.analysis), csv_cell(row.text),
                        name_of(row.verdict), name_cell(row.quantity), row.unit);
    for (const double value :
         {row.limit.low, row.limit.high, row.lowest, row.nominal, row.highest, row.margin, row.rss}) {
      if (std::isfinite(value)) text += fmt::format("{:.9g}", value);
      text += ',';
    }
    text += fmt::format("{},{}\n", row.contributions.empty() ? "" : name_cell(row.contributions[0].name),
                        csv_cell(joined(row.remarks())));
  }
  return text;
}

std::string to_junit(const analysis::Results& results, const std::vector<Requirement>& requirements) {
  std::string cases;
  std::size_t count = 0;
  std::size_t errors = 0;
  const auto add = [&](const std::string& analysis, const std::string& name, Verdict verdict,
                       const std::string& message) {
    ++count;
    errors += verdict == Verdict::undecided ? 1 : 0;
    cases += fmt::format(
        "    <testcase classname=\"{}\" name=\"{}\">{}</testcase>\n", xml(results.file + " " + analysis), xml(name),
        verdict == Verdict::holds
            ? fmt::format("<system-out>{}</system-out>", xml(message))
            : fmt::format(R"(<{0} type="{1}" message="{2}">{2}</{0}>)",
                          verdict == Verdict::violated ? "failure" : "error", name_of(verdict), xml(message)));
  };
  for (const Requirement& row : requirements) {
    std::vector<std::string> sentences = row.remarks();
    if (!row.text.empty())
      sentences.insert(
          sentences.begin(),
          row.text +
              (std::isfinite(row.margin) ? fmt::format(": the margin is {}.", quantity(row.margin, row.unit)) : "."));
    if (!row.deck.empty()) sentences.push_back(row.deck + " replays it.");
    add(row.analysis, row.name, row.verdict, joined(sentences));
  }
  for (const analysis::AnalysisResult& analysis : results.analyses) {
    if (!analysis.reason.empty())
      add(heading_of(analysis), "the analysis is complete", Verdict::undecided, analysis.reason);
  }
  for (const netlist::Diagnostic& diagnostic : results.diagnostics) {
    if (diagnostic.severity == netlist::Diagnostic::Severity::error)
      add("", "the deck has no error", Verdict::undecided, diagnostic.message);
  }
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n  <testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" "
      "errors=\"{}\">\n{}  </testsuite>\n</testsuites>\n",
      xml(results.file), count, std::ranges::count(requirements, Verdict::violated, &Requirement::verdict), errors,
      cases);
}

}  // namespace setspice::report
