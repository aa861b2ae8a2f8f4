#include <fmt/core.h>

#include <algorithm>

#include "report/content/section_parts.hpp"
#include "report/content/words.hpp"
#include "report/html/figures.hpp"
#include "report/html/markup.hpp"

namespace setspice::report {

using namespace analysis;

namespace {

struct Case {
  std::string subject;
  double time = 0;
  NamedValues values;    ///< the tolerances, and the starts that are unknown
  std::string decisive;  ///< the one that matters most
};

/// Those of the assertions come first.
std::vector<Case> cases_of(const std::vector<WorstCase>& found, const std::vector<std::string>& signals,
                           const std::vector<netlist::Specification>& assertions, bool skips_start) {
  std::vector<Case> cases;
  std::ptrdiff_t properties = 0;
  for (const WorstCase& worst : found) {
    const bool is_signal = worst.subject < signals.size();
    if (worst.time == 0 && is_signal && skips_start) continue;
    Case own{is_signal ? fmt::format("{} {}, {}", worst.sign > 0 ? "highest" : "lowest", signals[worst.subject],
                                     quantity(worst.value, unit_of(signals[worst.subject])))
                       : assertions[worst.subject - signals.size()].name,
             worst.time, worst.parameters};
    for (const auto& start : worst.initial) {
      if (std::ranges::count(worst.effects, start.first, &NamedValues::value_type::first) > 0)
        own.values.push_back(start);
    }
    own.decisive = leading_unknown(worst);
    cases.insert(is_signal ? cases.end() : cases.begin() + properties++, std::move(own));
  }
  return cases;
}

std::vector<Case> cases_of(const RobustResult& robust) {
  if (robust.answer.tightness)
    return cases_of(robust.answer.tightness->worst_cases, robust.facts.signals, robust.assertions, true);
  std::vector<Case> cases;
  for (std::size_t i = 0; i < robust.answer.decisions.size(); ++i) {
    const auto& witness = robust.answer.decisions[i].witness;
    if (!witness) continue;
    Case& own = cases.emplace_back(Case{robust.assertions[i].name, witness->time, witness->parameters});
    for (const std::size_t axis : robust.facts.axes) {
      if (axis < witness->initial.size()) own.values.push_back(witness->initial[axis]);
    }
  }
  return cases;
}

/// A tolerance has a gauge that shows where in its range it is.
std::string cell_of(const std::string& name, double value, bool is_decisive, const SampledFacts& facts) {
  const auto unknown = std::ranges::find(facts.unknowns, name, &netlist::Unknown::name);
  std::string text = quantity(value, unit_of(name));
  std::string gauge;
  if (unknown != facts.unknowns.end()) {
    text = facts.is_discrete ? quantity(value, "") : setting_of(name, value, facts.unknowns);
    const double share = (value - unknown->low) / (unknown->high - unknown->low);
    if (std::isfinite(share))
      gauge = fmt::format("<span class='gauge'><i style='left:{:.0f}%'></i></span>", 100 * share);
  }
  return fmt::format("<td><{0}>{1}</{0}>{2}</td>", is_decisive ? "b" : "span", escaped(text), gauge);
}

/// Without a unit of the place, the cases have none.
std::string table_of(std::vector<Case> cases, const SampledFacts& facts, std::optional<std::string_view> unit) {
  constexpr std::size_t most = 24;
  cases.resize(std::min(cases.size(), most));
  std::vector<std::string> names;
  for (const Case& own : cases) {
    for (const auto& [name, value] : own.values) {
      if (names.size() < most && std::ranges::count(names, name) == 0) names.push_back(name);
    }
  }
  if (names.empty()) return {};
  std::string html =
      fmt::format("<h3>Worst cases</h3><div class='wide'><table><tr><th>case</th>{}", unit ? "<th>at</th>" : "");
  for (const std::string& name : names) {
    const bool is_start = std::ranges::count(facts.unknowns, name, &netlist::Unknown::name) == 0;
    html += fmt::format("<th>{}{}</th>", escaped(name), is_start ? " at 0 s" : "");
  }
  for (const Case& own : cases) {
    html += fmt::format("</tr>\n<tr><td>{}</td>", escaped(own.subject));
    if (unit) html += fmt::format("<td>{}</td>", quantity(own.time, *unit));
    for (const std::string& name : names) {
      const auto value = std::ranges::find(own.values, name, &NamedValues::value_type::first);
      html += value == own.values.end() ? "<td></td>" : cell_of(name, value->second, name == own.decisive, facts);
    }
  }
  const bool has_lead = std::ranges::any_of(cases, [](const Case& own) { return !own.decisive.empty(); });
  return html + fmt::format("</tr></table></div><p class='quiet'>Each row is a simulated {}.{}</p>\n",
                            unit == "s" ? "trajectory" : "circuit",
                            has_lead ? " The value that matters most is in bold." : "");
}

}  // namespace

std::string worst_case_table(const RobustResult& robust) { return table_of(cases_of(robust), robust.facts, "s"); }

std::string worst_case_table(const WorstCaseResult& robust) {
  return table_of(cases_of(robust.answer.worst_cases, robust.signals, robust.assertions, false),
                  {.unknowns = robust.unknowns},
                  robust.axis.name.empty() ? std::nullopt : std::optional<std::string_view>(robust.axis.unit));
}

}  // namespace setspice::report
