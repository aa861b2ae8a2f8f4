#include "setspice/report/html/page.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "setspice/report/account.hpp"
#include "setspice/report/html/figures.hpp"
#include "setspice/report/html/plot.hpp"
#include "setspice/report/words.hpp"

namespace setspice::report {
namespace {

constexpr std::string_view style = R"css(
body { font: 15px/1.5 system-ui, sans-serif; color: #1d242c; background: white; max-width: 1100px; margin: 2em auto; padding: 0 1.5em }
h1 { font-size: 1.7em; margin: 0; overflow-wrap: anywhere }
h2 { font-size: 1.15em; margin: 2em 0 .6em; padding-top: .8em; border-top: 1px solid #d5dae0 }
h2 span, .quiet, figcaption { font-weight: normal; color: #56616e }
h2 span { margin-left: .7em; font-size: .87em }
p { margin: .25em 0 }
table { border-collapse: collapse; margin: .8em 0; font-variant-numeric: tabular-nums }
th, td { padding: .25em .9em; text-align: right; border-bottom: 1px solid #e6e9ed }
th { color: #56616e; font-weight: 600; border-color: #aab2bd }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
code, pre { font: 13px/1.45 ui-monospace, monospace }
pre { background: #f5f7f9; padding: .8em 1em; white-space: pre-wrap; overflow-wrap: anywhere }
.finding { margin: .4em 0; padding: .45em .8em; background: #f5f7f9; border-left: 5px solid #aab2bd }
.finding > b:first-child { display: inline-block; min-width: 8em; text-transform: uppercase; font-size: .87em }
.good { border-color: #009e73; background: #ebf7f3 }
.bad { border-color: #d55e00; background: #fcf0e8 }
.open { border-color: #e69f00; background: #fdf7e8 }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 420px), 1fr)); gap: 0 1.5em }
figure { margin: .8em 0; break-inside: avoid }
figure > svg { width: 100%; display: block }
figcaption { font-size: .87em; margin-left: 14% }
.key { white-space: nowrap; margin-right: .7em }
.key i, .ramp { display: inline-block; height: .75em; print-color-adjust: exact }
.key i { width: .75em; margin-right: .35em }
.ramp { width: 5em; background: linear-gradient(to right, #fde725, #5ec962, #21918c, #3b528b, #440154) }
)css";

std::string html_of(const Finding& finding) {
  constexpr std::array classes{"good", "bad", "open", "neutral"};
  return fmt::format("<p class='finding {}'><b>{}</b> <b>{}</b> <code>{}</code> <span class='quiet'>{}</span> {}</p>\n",
                     classes[static_cast<std::size_t>(finding.tone)], finding.word, escaped(finding.name),
                     escaped(finding.subject), escaped(finding.detail),
                     finding.deck.empty() ? "" : fmt::format("<a href='{0}'>{0}</a>", escaped(finding.deck)));
}

std::string html_of(const Table& table) {
  std::string html = "<table>";
  for (const auto& row : table) {
    html += "<tr>";
    for (const std::string& cell : row)
      html += fmt::format("<{0}>{1}</{0}>", &row == table.data() ? "th" : "td", escaped(cell));
    html += "</tr>\n";
  }
  return html + "</table>";
}

std::string html_of(const Account& account) {
  std::string html = fmt::format("<h2>{}<span>{}</span></h2>\n", escaped(account.heading), escaped(account.headline));
  for (const Finding& finding : account.findings) html += html_of(finding);
  for (const Table& table : account.tables) html += html_of(table);
  for (const std::string& note : account.notes) html += fmt::format("<p class='quiet'>{}</p>\n", escaped(note));
  return html;
}

}  // namespace

std::string to_html(const analysis::Results& results) {
  constexpr std::size_t max_rows = 100;
  constexpr std::size_t max_plots = 120;
  constexpr std::size_t max_deck_bytes = 200'000;
  const std::string title = escaped(results.title.empty() ? results.file : results.title);
  std::string html = fmt::format(
      "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'><meta name='viewport' content='width=device-width'>"
      "<link rel='icon' href='data:,'><title>{0}</title><style>{1}</style></head>\n<body><h1>{0}</h1><p "
      "class='quiet'>{2}, {3}. setspice {4}</p>\n",
      title, style, escaped(results.file), subtitle_of(results), SETSPICE_VERSION);
  for (const std::string& name : results.unchecked)
    html += html_of(Finding{Finding::Tone::open, "undecided", name, {}, "no .robust checked it"});
  for (std::size_t i = 0; i < results.analyses.size(); ++i) {
    html += html_of(account_of(results.analyses[i], max_rows));
    if (i < max_plots)
      html += figures_of(results.analyses[i], std::clamp<std::size_t>(max_plots / results.analyses.size(), 1, 32));
  }
  if (results.description) html += html_of(account_of(*results.description));
  std::string messages;
  for (const netlist::Diagnostic& diagnostic : results.diagnostics) messages += format_diagnostic(diagnostic);
  if (!messages.empty()) html += fmt::format("<h2>messages</h2><pre>{}</pre>\n", escaped(messages));
  const bool is_cut = results.text.size() > max_deck_bytes;
  const std::string_view deck =
      std::string_view(results.text)
          .substr(0, is_cut ? results.text.rfind('\n', max_deck_bytes) + 1 : results.text.size());
  return html + fmt::format("<h2>deck{}</h2><pre>{}</pre>\n</body></html>\n",
                            is_cut ? "<span>its beginning</span>" : "", escaped(deck));
}

}  // namespace setspice::report
