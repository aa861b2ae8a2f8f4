// .attract in words.

#include <fmt/core.h>

#include <algorithm>

#include "report/content/section_parts.hpp"
#include "report/content/words.hpp"

namespace setspice::report {
namespace {

using namespace analysis;

/// Under tolerances, its range.
std::string level_of(const std::string& state, double nominal, const NamedValues& values,
                     const std::vector<pwa::Interval>& ranges) {
  const std::size_t i = std::ranges::find(values, state, &NamedValues::value_type::first) - values.begin();
  return i < ranges.size() && ranges[i].width() > 1e-6 * ranges[i].magnitude() + 1e-11 ? span_of(state, ranges[i])
                                                                                       : value_of(state, nominal);
}

/// Those that are not tolerances, and that a table has room for.
std::span<const std::string> shown_states(const SampledFacts& facts) {
  constexpr std::size_t most = 4;
  const auto tolerance = std::ranges::find_if(facts.variables, [&](const std::string& name) {
    return std::ranges::count(facts.unknowns, name, &netlist::Unknown::name) > 0;
  });
  return {facts.variables.data(), std::min(most, static_cast<std::size_t>(tolerance - facts.variables.begin()))};
}

/// One outside the limit has no row.
void add_equilibria(const AttractResult& attract, Table& table, Section& section) {
  const std::span<const std::string> states = shown_states(attract.facts);
  std::vector<std::string> notes;
  std::size_t outside = 0;
  for (std::size_t e = 0; e < attract.answer.equilibria.size(); ++e) {
    const Equilibrium& equilibrium = attract.answer.equilibria[e];
    const Judgement& judgement = equilibrium.solution.judgement;
    const bool is_hidden = equilibrium.breaks_limit && equilibrium.attracted.share == 0;
    notes.push_back(is_hidden ? ""
                              : judgement.note + (judgement.note.empty() || equilibrium.note.empty() ? "" : " ") +
                                    equilibrium.note);
    outside += is_hidden ? 1 : 0;
    if (is_hidden) continue;
    table.push_back({fmt::format("equilibrium {}", e + 1), share_of(equilibrium.attracted),
                     std::string(name_of(judgement.stability.value_or(Stability::marginal)))});
    for (std::size_t i = 0; i < states.size(); ++i)
      table.back().push_back(level_of(states[i], equilibrium.states[i], attract.values[e], equilibrium.ranges));
    if (!equilibrium.box.empty() && section.details.empty()) {
      section.details.push_back(fmt::format(
          "An unbounded admissible set is taken in a box ({} within {} of its equilibrium, and so on){}.", states[0],
          value_of(states[0], equilibrium.box[0]), equilibrium.attracted.share_max ? "" : " that changes no share"));
    }
  }
  add_notes_on(notes, "Equilibrium", section);
  if (outside > 0)
    section.details.push_back(counted(outside, "equilibrium lies", "equilibria lie") + " outside .limit.");
}

void add_orbits(const AttractResult& attract, Table& table, Section& section) {
  const std::span<const std::string> states = shown_states(attract.facts);
  for (std::size_t c = 0; c < attract.answer.orbits.size(); ++c) {
    const Cycle& orbit = attract.answer.orbits[c];
    table.push_back({fmt::format("oscillation {}", c + 1), share_of(orbit.attracted), "stable"});
    for (std::size_t i = 0; i < std::min(states.size(), orbit.ranges.size()); ++i)
      table.back().push_back(span_of(states[i], orbit.ranges[i]));
    section.notes.push_back(fmt::format("Oscillation {} has a nominal period of {}.{}{}", c + 1,
                                        seconds(orbit.nominal.periodicity.period), orbit.note.empty() ? "" : " ",
                                        orbit.note));
  }
}

}  // namespace

void describe(const AttractResult& attract, std::size_t max_rows, Section& section) {
  const Attraction& answer = attract.answer;
  Table table{{"ends in", "share of the starts", "stability"}};
  std::ranges::copy(shown_states(attract.facts), std::back_inserter(table[0]));
  add_equilibria(attract, table, section);
  std::vector<std::string> found;
  if (table.size() > 1) found.push_back(counted(table.size() - 1, "equilibrium", "equilibria"));
  if (!answer.orbits.empty()) found.push_back(counted(answer.orbits.size(), "steady oscillation"));
  const bool is_sure =
      answer.equilibria.empty() && answer.unclassified.share_max != 1.0 && answer.complete && !attract.facts.is_dense;
  section.headline = "; " + (!found.empty() ? netlist::list_of(found)
                             : is_sure      ? "the circuit has no equilibrium"
                                            : "no equilibrium was found");
  cut(table, max_rows);
  add_orbits(attract, table, section);
  if (attract.has_limit) table.push_back({"breaks .limit", share_of(answer.infeasible)});
  table.push_back({"not known", share_of(answer.unclassified)});
  section.tables.push_back(std::move(table));
  if (answer.unclassified.share > 0.02 && answer.complete)
    section.notes.emplace_back(attract.facts.is_dense || attract.facts.is_discrete
                                   ? "Starts that are not known lie near the boundary between two outcomes, or have "
                                     "not settled by the end. A longer run, or a smaller accuracy=, may leave fewer."
                                   : "Starts that are not known have not settled by the end. Run for longer, or if the "
                                     "circuit may oscillate, add time=dense to the card.");
  if (answer.parts > 0)
    section.details.push_back(
        fmt::format("The starts and tolerances were enclosed in {}.", counted(answer.parts, "part")));
  describe_facts(attract.facts, answer.sampling, section);
}

}  // namespace setspice::report
