#include <fmt/core.h>

#include "report/content/words.hpp"
#include "report/html/figures.hpp"
#include "report/html/markup.hpp"

namespace setspice::report {

using namespace analysis;

namespace {

constexpr std::string_view minus = "\u2212";

/// With its power of ten raised.
std::string number_of(double size) {
  std::string text = quantity(size, "");
  const std::size_t mark = text.find('e');
  if (mark == std::string::npos || !std::isfinite(size)) return text;
  return fmt::format("{}\u00D710<sup>{}{}</sup>", text.substr(0, mark), size < 1 ? minus : "",
                     std::stoi(text.substr(mark + 2)));
}

std::string sum_of(const NamedValues& terms, double factor = 1) {
  std::string html;
  for (const auto& [name, value] : terms) {
    const bool is_negative = factor * value < 0;
    html += html.empty() ? std::string(is_negative ? minus : "") : fmt::format(" {} ", is_negative ? minus : "+");
    const std::string size = number_of(std::abs(factor * value));
    if (name.empty()) html += size;
    if (!name.empty()) html += fmt::format("{}<var>{}</var>", size == "1" ? "" : size + "&#8239;", escaped(name));
  }
  return html.empty() ? "0" : html;
}

/// With a first factor of 1, and the constant on the right. Empty if it is only that.
std::string inequality_of(NamedValues terms) {
  if (terms.empty() || terms[0].first.empty()) return {};
  const double lead = terms[0].second;
  NamedValues constant;
  if (terms.back().first.empty()) {
    constant.push_back(terms.back());
    terms.pop_back();
  }
  return fmt::format("{} {} {}", sum_of(terms, 1 / lead), lead > 0 ? "\u2264" : "\u2265", sum_of(constant, -1 / lead));
}

std::string table_of(const Equations::Mode& mode, const Equations& equations) {
  constexpr std::size_t most_guards = 8;
  std::vector<std::string> segments;
  for (const auto& [element, segment] : mode.segments)
    segments.push_back(segment < 0 ? element + " sliding" : fmt::format("{} in segment {}", element, segment));
  std::string html = fmt::format("<div class='mode'><h4>{}</h4><table>",
                                 segments.empty() ? "Always" : escaped(netlist::list_of(segments)));
  for (std::size_t i = 0; i < mode.rates.size(); ++i) {
    html += fmt::format("<tr><td>{}<var>{}</var>{} =</td><td>{}</td></tr>", equations.is_discrete ? "next " : "d",
                        escaped(equations.states[i]), equations.is_discrete ? "" : "/dt", sum_of(mode.rates[i]));
  }
  std::string guards;
  for (std::size_t r = 0; r < std::min(mode.guards.size(), most_guards); ++r) {
    if (const std::string own = inequality_of(mode.guards[r]);
        !own.empty() && (guards + "<br>").find(own + "<br>") == std::string::npos)
      guards.append(guards.empty() ? "" : "<br>").append(own);
  }
  if (mode.guards.size() > most_guards) guards += fmt::format("<br>and {} more", mode.guards.size() - most_guards);
  if (!guards.empty()) html += fmt::format("<tr class='quiet'><td>while</td><td>{}</td></tr>", guards);
  return html + "</table></div>\n";
}

}  // namespace

std::string equation_tables(const Equations& equations) {
  if (equations.modes.empty()) return {};
  const std::string which = equations.met == 1 ? ""
                            : equations.modes.size() < equations.met
                                ? fmt::format(" of {} of the {} modes met", equations.modes.size(), equations.met)
                                : fmt::format(" of the {} modes met", equations.met);
  std::string html = fmt::format(
      "<details{}><summary>State equations{}, in SI units and at nominal values</summary><div class='modes'>",
      equations.modes.size() * equations.states.size() <= 24 ? " open" : "", which);
  for (const Equations::Mode& mode : equations.modes) html += table_of(mode, equations);
  return html + "</div></details>\n";
}

}  // namespace setspice::report
