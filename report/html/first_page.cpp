#include "report/html/first_page.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <ctime>

#include "report/content/section_parts.hpp"
#include "report/content/words.hpp"
#include "report/html/markup.hpp"

namespace setspice::report {
namespace {

using namespace analysis;
using Tone = Finding::Tone;

std::string today() {
  std::time_t now = std::time(nullptr);
  if (const char* fixed = std::getenv("SOURCE_DATE_EPOCH")) {  // NOLINT(concurrency-mt-unsafe): nothing sets any
    const std::string_view digits = fixed;
    std::from_chars(digits.begin(), digits.end(), now);
  }
  std::tm date{};
  gmtime_r(&now, &date);
  return fmt::format("{}-{:02}-{:02}", 1900 + date.tm_year, 1 + date.tm_mon, date.tm_mday);
}

/// "The proved bound is 3.4 V. ..."
std::string comparison_of(const Requirement& row) {
  if (!std::isfinite(row.rss_margin)) return {};
  if (!std::isfinite(row.rss))
    return fmt::format("The margin is {} with nominal values, {} by root-sum-square, and {} at worst.",
                       row.shown(row.nominal_margin), row.shown(row.rss_margin), row.shown(row.margin));
  const bool is_upper =
      std::abs(row.rss + row.rss_margin - row.limit.high) < std::abs(row.rss - row.rss_margin - row.limit.low);
  const double bound = is_upper ? row.highest : row.lowest;
  return fmt::format(
      "Root-sum-square estimate: {}. {}", row.shown(row.rss),
      std::isfinite(bound) ? fmt::format("Proved bound: {}.", row.shown(bound)) : "No bound was proved.");
}

std::string bars_of(const Requirement& row, bool names_analysis) {
  constexpr std::size_t most = 10;
  double total = 0;
  for (const Contribution& own : row.contributions) total += std::abs(own.loss);
  if (total == 0) return {};
  std::string html = fmt::format(
      "<div class='bars'><h4>{}{}</h4><table><tr><th>part</th><th>worst value</th><th>takes</th><th "
      "colspan='2'>share</th></tr>\n",
      escaped(row.name), names_analysis ? " in " + escaped(row.analysis) : "");
  for (const Contribution& own : std::span(row.contributions).first(std::min(most, row.contributions.size()))) {
    html += fmt::format(
        "<tr><td>{}</td><td>{}</td><td>{}</td><td>{:.0f}%</td><td class='bar'><span "
        "style='width:{:.1f}%'></span></td></tr>\n",
        escaped(own.name), escaped(own.setting), quantity(own.loss, row.unit, 3), 100 * std::abs(own.loss) / total,
        100 * std::abs(own.loss / row.contributions[0].loss));
  }
  const std::string rest =
      row.contributions.size() > most ? fmt::format("The other {} take less. ", row.contributions.size() - most) : "";
  return html + fmt::format("</table><p>{}{}</p></div>\n", rest, comparison_of(row));
}

}  // namespace

std::string_view class_of(Tone tone) {
  return std::array{"good", "bad", "open", "neutral"}[static_cast<std::size_t>(tone)];
}

std::string verdict_cell(Tone tone, std::string_view word) {
  constexpr std::array signs{"\u2713", "\u2717", "?", "\u2022"};
  return fmt::format("<td class='verdict'><b>{} {}</b></td>", signs[static_cast<std::size_t>(tone)], word);
}

std::string html_of(const Table& table) {
  std::string html = "<div class='wide'><table>";
  for (const auto& row : table) {
    html += "<tr>";
    for (const std::string& cell : row)
      html += fmt::format("<{0}>{1}</{0}>", &row == table.data() ? "th" : "td", escaped(cell));
    html += "</tr>\n";
  }
  return html + "</table></div>";
}

std::string identity_of(const Results& results) {
  return fmt::format(
      "<p class='quiet'>{}, {}. Analysed on {} with setspice {}.</p><p class='quiet checksum'>SHA-256 of the deck: "
      "<code>{}</code></p>",
      escaped(results.file), subtitle_of(results), today(), SETSPICE_VERSION, results.checksum);
}

std::string requirement_table(const std::vector<Requirement>& requirements) {
  constexpr std::size_t figures = 5;
  if (requirements.empty()) return {};
  const Table table = table_of(requirements);
  const std::size_t columns = table[0].size();
  const auto cells = [&](std::size_t r, std::string_view tag) {
    std::string html;
    for (std::size_t c = 1; c < columns; ++c)
      html += fmt::format("<{0}{1}>{2}</{0}>", tag,
                          c == 1                  ? " class='name'"
                          : c + figures < columns ? " class='text'"
                                                  : "",
                          escaped(table[r][c]));
    return html;
  };
  std::string html = "<div class='wide'><table class='requirements'><tr><th>verdict</th>" + cells(0, "th") + "</tr>\n";
  for (std::size_t r = 0; r < requirements.size(); ++r) {
    const Requirement& row = requirements[r];
    const Tone tone = row.verdict == Verdict::holds      ? Tone::good
                      : row.verdict == Verdict::violated ? Tone::bad
                                                         : Tone::open;
    std::string remarks = fmt::format("<code>{}</code>", escaped(row.text));
    for (const std::string& remark : row.remarks()) remarks += "<br>" + escaped(remark);
    if (!row.deck.empty())
      remarks += fmt::format("<br><a href='{0}'>{0}</a> replays it in ngspice.", escaped(row.deck));
    html += fmt::format(
        "<tbody class='{}'><tr>{}{}</tr><tr class='remarks'><td></td><td colspan='{}'>{}</td></tr></tbody>\n",
        class_of(tone), verdict_cell(tone, table[r + 1][0]), cells(r + 1, "td"), columns - 1, remarks);
  }
  return html +
         "</table></div><p class='quiet'>Lowest and highest are proved bounds for all tolerances, starts and inputs. "
         "Nominal is the value nearest "
         "to the limit with nominal parts. The margin of a requirement that holds is proved; that of a violated one is "
         "of the worst circuit that was found.</p>\n";
}

std::string contribution_bars(const std::vector<Requirement>& requirements) {
  constexpr std::size_t most = 60;
  std::string html;
  for (const Requirement& row : std::span(requirements).first(std::min(most, requirements.size())))
    html += bars_of(row, std::ranges::count(requirements, row.name, &Requirement::name) > 1);
  if (html.empty()) return {};
  return "<h3>What takes the margin</h3><p class='quiet'>Each part is put at its worst value, with all others nominal, "
         "and a temperature coefficient at the worst temperature. "
         "The root-sum-square "
         "estimate adds these effects as if they were independent and random. It is not a bound.</p><div "
         "class='figures'>" +
         html + "</div>\n";
}

std::string parts_list(const Results& results) {
  constexpr std::size_t most = 500;
  for (const AnalysisResult& analysis : results.analyses) {
    const auto* worst = std::get_if<WorstCaseResult>(&analysis.result);
    const auto* robust = std::get_if<RobustResult>(&analysis.result);
    const auto* attract = std::get_if<AttractResult>(&analysis.result);
    const SampledFacts facts = worst != nullptr
                                   ? SampledFacts{.unknowns = worst->unknowns, .exact_parts = worst->exact_parts}
                               : robust != nullptr  ? robust->facts
                               : attract != nullptr ? attract->facts
                                                    : SampledFacts{};
    if (facts.unknowns.empty()) continue;
    Table table{{"part", "nominal", "lowest", "highest", "terms"}};
    for (const netlist::Unknown& unknown : facts.unknowns) {
      const auto shown = [&](double value) {
        return facts.is_discrete ? quantity(value, "") : setting_of(unknown.name, value, facts.unknowns);
      };
      table.push_back({unknown.name, shown(unknown.nominal), shown(unknown.low), shown(unknown.high),
                       unknown.is_input()      ? "an input, which may change during the run"
                       : unknown.terms.empty() ? "as written in the netlist"
                                               : unknown.terms});
    }
    cut(table, most);
    std::string exact;
    for (const std::string& part : facts.exact_parts) exact += (exact.empty() ? "" : ", ") + escaped(part);
    return "<h3>Parts and tolerances</h3>" + html_of(table) +
           (exact.empty() ? "" : "<p>Taken as exact: " + exact + ".</p>\n");
  }
  return {};
}

std::string card_list(const Results& results) {
  std::string text;
  for (const std::string& card : results.cards) text += escaped(card) + '\n';
  return text.empty() ? "" : "<h3>Cards in force</h3><pre>" + text + "</pre>\n";
}

}  // namespace setspice::report
