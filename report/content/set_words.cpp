// The words that all analyses with tolerances share.

#include <fmt/core.h>

#include <algorithm>

#include "report/content/section_parts.hpp"
#include "report/content/words.hpp"

namespace setspice::report {

using namespace analysis;

std::string range_of(const netlist::Unknown& unknown, bool has_unit) {
  using Role = netlist::Unknown::Role;
  if (!std::isfinite(unknown.low)) return unknown.name;
  const std::string_view unit = has_unit ? unit_of(unknown) : "";
  const std::string_view verb = unknown.role == Role::scale ? "times" : unknown.role == Role::ripple ? "plus" : "from";
  return fmt::format("{} {} {} to {}", unknown.name, verb, quantity(unknown.low, unit), quantity(unknown.high, unit));
}

std::string span_of(const std::string& signal, const pwa::Interval& range, double scale) {
  return range.is_empty() ? "none" : value_of(signal, range.low, scale) + " to " + value_of(signal, range.high, scale);
}

std::string gap_of(double gap) {
  if (gap < 1e-4 || gap > 10) return gap < 1 ? "< 0.01%" : "> 1000%";
  return quantity(100 * gap, "", gap < 0.99 ? 2 : 4) + "%";
}

std::vector<std::string> settings_of(const NamedValues& parameters, const std::vector<netlist::Unknown>& unknowns) {
  std::vector<std::string> values;
  for (const auto& [name, value] : parameters) {
    const auto unknown = std::ranges::find(unknowns, name, &netlist::Unknown::name);
    const bool is_known = unknown != unknowns.end();
    const bool scales = is_known && unknown->role == netlist::Unknown::Role::scale;
    values.push_back(
        fmt::format("{} {} {}", name, scales ? "times" : "=", quantity(value, is_known ? unit_of(*unknown) : "")));
  }
  return values;
}

std::string_view unit_of_margin(const netlist::Specification& assertion, const std::vector<Threshold>& thresholds) {
  const auto own = std::ranges::find(thresholds, assertion.name, &Threshold::label);
  const auto same_unit = [&](const Threshold& t) {
    return t.label != assertion.name || (t.is_plain && unit_of(t.signal) == unit_of(own->signal));
  };
  return own != thresholds.end() && std::ranges::all_of(thresholds, same_unit) ? unit_of(own->signal) : "";
}

Finding finding_of(const Decision& decision, const netlist::Specification& assertion, std::string_view unit,
                   const std::string& where) {
  using Tone = Finding::Tone;
  const std::string margin = decision.margin ? "margin " + quantity(*decision.margin, unit) : "";
  if (decision.verdict == Verdict::holds)
    return {Tone::good, "holds", assertion.name, assertion.text, margin, {}, decision.assumes};
  if (decision.verdict == Verdict::undecided || !decision.witness)
    return {Tone::open, "undecided", assertion.name, assertion.text, decision.reason};
  return {Tone::bad,       "violated", assertion.name, assertion.text, margin + where, decision.witness->deck,
          decision.assumes};
}

}  // namespace setspice::report
