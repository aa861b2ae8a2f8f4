#include "report/html/page.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "report/content/words.hpp"
#include "report/content/written_names.hpp"
#include "report/html/figures.hpp"
#include "report/html/first_page.hpp"
#include "report/html/markup.hpp"

namespace setspice::report {
namespace {

using namespace analysis;

std::string html_of(const Finding& finding) {
  return fmt::format("<tr class='{}'>{}<td><b>{}</b></td><td><code>{}</code></td><td>{}{}</td></tr>\n",
                     class_of(finding.tone), verdict_cell(finding.tone, finding.word), escaped(finding.name),
                     escaped(finding.subject), escaped(finding.detail),
                     finding.deck.empty() ? "" : fmt::format(" <a href='{0}'>{0}</a>", escaped(finding.deck)));
}

std::string paragraphs_of(const std::vector<std::string>& notes) {
  std::string html;
  for (const std::string& note : notes) html += fmt::format("<p class='quiet'>{}</p>\n", escaped(note));
  return html;
}

std::string folded(std::string_view summary, const std::string& body) {
  return body.empty() ? "" : fmt::format("<details><summary>{}</summary>{}</details>\n", summary, body);
}

/// The analyses that answer a question come first.
std::vector<std::size_t> order_of(const Results& results, const std::vector<Section>& sections) {
  std::vector<std::size_t> order(sections.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_partition(
      order, [&](std::size_t i) { return !sections[i].findings.empty() || !results.analyses[i].decisions().empty(); });
  return order;
}

std::string first_page_of(const Results& results, const std::vector<Section>& sections) {
  const std::vector<Requirement> requirements = requirements_of(results);
  const auto [verdict, tone] = overall_verdict(results, requirements);
  const std::size_t messages = results.diagnostics.size();
  const std::string banner = fmt::format(
      "<p class='banner {}'>{}{}</p>\n", class_of(tone), verdict,
      messages == 0
          ? ""
          : fmt::format("<a href='#messages'>{}</a>", counted(messages, results.has_errors() ? "message" : "warning")));
  std::string rows;
  for (const std::size_t i : order_of(results, sections)) {
    rows += fmt::format("<tr class='cover'><td colspan='4'><a href='#analysis-{}'>{}</a>", i + 1,
                        escaped(sections[i].heading));
    for (const std::string& fact : sections[i].cover) rows += fmt::format(" <span>{}</span>", escaped(fact));
    rows += "</td></tr>\n";
    for (const Finding& finding : sections[i].findings) rows += html_of(finding);
  }
  return fmt::format("<section id='verdict'>{}{}<table class='findings'>{}</table>{}{}{}</section>\n", banner,
                     requirement_table(requirements), rows, contribution_bars(requirements), parts_list(results),
                     card_list(results));
}

/// With at most `most` signals over time, and with 0, no pictures.
std::string evidence_of(const AnalysisResult& analysis, const Section& section, std::size_t most) {
  std::string tables;
  for (const Table& table : section.tables) tables += report::html_of(table);
  tables += paragraphs_of(section.notes);
  if (most == 0) return tables;
  if (const auto* tran = std::get_if<TranResult>(&analysis.result))
    return gallery(time_figures(*tran, most)) + gallery(orbit_figures(*tran)) + tables;
  if (const auto* sweep = std::get_if<SweepResult>(&analysis.result))
    return gallery(sweep_figures(*sweep, most)) + tables;
  if (const auto* worst = std::get_if<WorstCaseResult>(&analysis.result))
    return gallery(sweep_figures(*worst, most)) + tables + worst_case_table(*worst);
  if (const auto* attract = std::get_if<AttractResult>(&analysis.result)) return basin_figures(*attract) + tables;
  if (const auto* envelope = std::get_if<EnvelopeResult>(&analysis.result))
    return gallery(region_figure(*envelope)) + tables;
  const auto* robust = std::get_if<RobustResult>(&analysis.result);
  if (robust == nullptr) return tables;
  const auto& graph = robust->answer.graph;
  return gallery(time_figures(*robust, most)) + tables + worst_case_table(*robust) +
         gallery(classification_figure(*robust) + (most > 4 ? plane_figure(*robust) : "") +
                 (robust->periodic ? multiplier_figure(robust->periodic->multipliers) : "") +
                 (graph ? graph_figure(*graph) : ""));
}

std::string section_markup(std::string_view id, std::string_view heading, std::string_view headline,
                           const std::string& body) {
  return fmt::format("<section id='{}'><h2>{} <span>{}</span></h2>\n{}</section>\n", id, escaped(heading),
                     escaped(headline), body);
}

std::string deck_of(const Results& results) {
  constexpr std::size_t most_lines = 2000;
  constexpr std::size_t most_bytes = 400'000;
  std::string html;
  std::string_view rest = results.text;
  for (std::size_t line = 0; !rest.empty() && line < most_lines; ++line) {
    const std::string_view text = rest.substr(0, rest.find('\n'));
    if (html.size() + text.size() > most_bytes) break;
    html += fmt::format("<li>{}</li>", escaped(text));
    rest.remove_prefix(std::min(rest.size(), text.size() + 1));
  }
  std::string added;
  for (const std::string& card : results.added_cards) added += fmt::format("<li>{}</li>", escaped(card));
  if (!added.empty()) added = "<p>The command line added these cards:</p><ol class='deck'>" + added + "</ol>";
  return section_markup("deck", "Deck", rest.empty() ? results.file : "the beginning of " + results.file,
                        "<ol class='deck'>" + html + "</ol>" + added);
}

std::string page_of(const Results& results) {
  constexpr std::size_t max_rows = 100;
  constexpr std::size_t max_plots = 120;
  std::vector<Section> sections;
  for (const AnalysisResult& analysis : results.analyses) sections.push_back(section_of(analysis, max_rows));
  std::string html = fmt::format(
      "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'><meta name='viewport' content='width=device-width'>"
      "<meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; style-src 'unsafe-inline'; "
      "script-src 'unsafe-inline'; img-src data:\"><link rel='icon' "
      "href='data:,'><title>{0}</title><style>\n{1}</style></head>\n"
      "<body><header><h1>{0}</h1>{2}</header>\n",
      escaped(results.title.empty() ? results.file : results.title), page_style, identity_of(results));
  html += first_page_of(results, sections);
  for (const std::size_t i : order_of(results, sections)) {
    const std::size_t most = i < max_plots ? std::clamp<std::size_t>(max_plots / sections.size(), 1, 32) : 0;
    html += section_markup(fmt::format("analysis-{}", i + 1), sections[i].heading, sections[i].headline,
                           evidence_of(results.analyses[i], sections[i], most) +
                               folded("How this was found", paragraphs_of(sections[i].details)) +
                               (most > 4 || i == 0 ? equation_tables(results.analyses[i].equations) : ""));
  }
  if (results.description) {
    const Section model = section_of(*results.description);
    html +=
        section_markup("model", "Model", model.headline, paragraphs_of(model.notes) + gallery(curve_figures(results)));
  }
  std::string messages;
  for (const netlist::Diagnostic& diagnostic : results.diagnostics) messages += format_diagnostic(diagnostic);
  if (!messages.empty())
    html += section_markup("messages", results.has_errors() ? "Messages" : "Warnings", "",
                           "<pre>" + escaped(messages) + "</pre>");
  return html + deck_of(results) + fmt::format("<script>\n{}</script></body></html>\n", page_script);
}

}  // namespace

std::string to_html(const Results& results) { return page_of(with_written_names(results)); }

}  // namespace setspice::report
