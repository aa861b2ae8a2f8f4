#include "report/content/section.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "report/content/section_parts.hpp"
#include "report/content/words.hpp"

namespace setspice::report {
namespace {

using namespace analysis;
using netlist::list_of;
using Tone = Finding::Tone;

std::string settings_of(const NamedSegments& segments) {
  std::vector<std::string> words;
  for (const auto& [name, label] : segments)
    words.push_back(fmt::format("{} {}", name,
                                label == 0   ? "off or low"
                                : label == 1 ? "on or high"
                                             : fmt::format("on stretch {} of its curve", label + 1)));
  return list_of(words);
}

void describe(const OpResult& op, std::size_t max_rows, Section& section) {
  constexpr std::size_t most_columns = 6;
  section.cover = {"nominal values"};
  const std::string noun = op.is_discrete ? "fixed point" : "DC solution";
  section.headline = op.solutions.empty() ? "no " + noun : counted(op.solutions.size(), noun);
  const auto stable =
      std::ranges::count_if(op.solutions, [](const auto& s) { return s.judgement.stability == Stability::stable; });
  if (op.solutions.size() > 1 && op.solutions[0].judgement.stability)
    section.headline += fmt::format(", {} stable", stable);
  if (!op.is_exhaustive) section.headline += " (found by a search, which cannot rule out others)";

  if (op.solutions.empty()) return;
  const std::size_t shown = std::min(op.solutions.size(), most_columns);
  Table table{{"signal"}};
  for (const auto& value : op.solutions[0].values) table.push_back({value.first});
  std::vector<std::string> notes;
  for (std::size_t s = 0; s < shown; ++s) {
    const auto& [values, judgement] = op.solutions[s];
    const std::string_view stability = judgement.stability ? name_of(*judgement.stability) : "";
    table[0].push_back(shown == 1 ? (stability.empty() ? "value" : fmt::format("value ({})", stability))
                                  : fmt::format("{}{}{}", s + 1, stability.empty() ? "" : ": ", stability));
    for (std::size_t i = 0; i < values.size(); ++i) table[i + 1].push_back(value_of(values[i].first, values[i].second));
    notes.push_back(judgement.note);
  }
  cut(table, max_rows);
  section.tables.push_back(std::move(table));
  add_notes_on(notes, "Solution", section);
  if (shown < op.solutions.size())
    section.notes.push_back(fmt::format("The other {} are in the results.", op.solutions.size() - shown));
}

void describe(const TranResult& tran, std::size_t max_rows, Section& section) {
  section.cover = {"one trajectory, with nominal values"};
  if (tran.printed.time.empty()) return;
  section.headline = "to " + seconds(tran.printed.time.back());
  section.details.push_back(fmt::format("There are {} and {}.", counted(tran.printed.time.size(), "point"),
                                        counted(tran.events.size(), "switching event")));
  if (const auto& periodic = tran.periodic) {
    section.cover = {"one period of the steady state, with nominal values"};
    section.headline =
        fmt::format("period {} ({})", quantity(periodic->period, "s", 6), quantity(1 / periodic->period, "Hz", 6));
    section.findings.push_back({Tone::neutral,
                                std::string(name_of(periodic->stability)),
                                "steady state",
                                {},
                                sentence_of(periodic->multipliers)});
  }
  Table table{{"signal", "lowest point", "highest point", "at the end"}};
  for (std::size_t i = 0; i < tran.signals.size(); ++i) {
    const auto [low, high] = std::ranges::minmax(tran.printed.values[i]);
    const double scale = std::max(-low, high);
    const std::string& name = tran.signals[i];
    table.push_back({name, value_of(name, low, scale), value_of(name, high, scale),
                     value_of(name, tran.printed.values[i].back(), scale)});
  }
  cut(table, max_rows);
  section.tables.push_back(std::move(table));
  if (tran.periodic) return;
  if (tran.is_discrete) {
    section.notes.emplace_back(
        "It starts from the middle of .init, else 0, and each input stays as near to 0 as it may.");
    return;
  }
  section.notes.push_back(
      fmt::format("It starts from {}{}.", tran.starts_at_op ? "the DC operating point" : ".ic and IC=, else 0",
                  tran.chosen.empty() ? "" : ", with " + settings_of(tran.chosen) + ", which the deck leaves open"));
}

void describe(const EscapeResult& escape, std::size_t max_rows, Section& section) {
  section.headline = fmt::format("the initial set meets {} within the limits", counted(escape.cells.size(), "cell"));
  Table table{{"cell", "segments", "equilibrium", "first exit by", "from anywhere", "plain Lyapunov"}};
  std::vector<std::string> notes;
  for (const CellResidence& residence : escape.cells) {
    std::vector<std::string> segments;
    for (const auto& [element, segment] : residence.segments)
      segments.push_back(fmt::format("{}={}", element, segment));
    table.push_back({std::to_string(table.size()), segments.empty() ? "all" : list_of(segments),
                     std::string(residence.equilibrium ? name_of(*residence.equilibrium) : "none"),
                     seconds(residence.best ? residence.best->from_starts : NAN),
                     seconds(residence.best ? residence.best->from_anywhere : NAN),
                     seconds(residence.lyapunov ? residence.lyapunov->from_starts : NAN)});
    notes.push_back(residence.note);
  }
  cut(table, max_rows);
  if (!escape.cells.empty()) section.tables.push_back(std::move(table));
  add_notes_on(notes, "Cell", section);
  const auto is_bounded = [&](CellResidence::Place place) {
    return std::ranges::any_of(
        escape.cells, [&](const CellResidence& residence) { return residence.best && residence.equilibrium == place; });
  };
  if (is_bounded(CellResidence::Place::inside))
    section.notes.emplace_back(
        "With the equilibrium inside, a trajectory that has not left the cell by then never will.");
  if (is_bounded(CellResidence::Place::outside))
    section.notes.emplace_back(
        "With the equilibrium outside, every trajectory has left the cell by then, and may come back.");
}

/// Of a run with nominal values.
void add_measures(const AnalysisResult& analysis, Section& section) {
  const auto* tran = std::get_if<TranResult>(&analysis.result);
  const auto* sweep = std::get_if<SweepResult>(&analysis.result);
  if (tran == nullptr && sweep == nullptr) return;
  const SweptAxis axis = sweep != nullptr ? SweptAxis{sweep->axis.name, sweep->axis.unit} : SweptAxis{"time", "s"};
  Table table{{"measurement", "value"}};
  for (const auto& [name, value] : tran != nullptr ? tran->measures : sweep->measures) {
    const auto own = std::ranges::find(analysis.measured, name, &Measured::name);
    table.push_back(
        {name, quantity(value.value_or(NAN), own == analysis.measured.end() ? "" : unit_of(*own, axis), 6)});
  }
  if (table.size() > 1) section.tables.push_back(std::move(table));
}

}  // namespace

std::string seconds(double time) { return quantity(time, "s"); }

std::string value_of(const std::string& signal, double value, double scale) {
  return quantity(std::abs(value) < std::min(1e-7 * scale, 1e-6) ? 0 : value, unit_of(signal));
}

void cut(Table& table, std::size_t max_rows) {
  if (table.size() <= max_rows + 2) return;
  const std::size_t left_out = table.size() - 1 - max_rows;
  table.resize(max_rows + 1);
  table.push_back({fmt::format("and {} more", left_out)});
}

void add_notes_on(const std::vector<std::string>& notes, std::string_view noun, Section& section) {
  constexpr std::size_t most = 6;
  for (std::size_t i = 0, shown = 0; i < notes.size() && shown < most; ++i) {
    if (notes[i].empty()) continue;
    section.notes.push_back(notes.size() == 1 ? notes[i] : fmt::format("{} {}: {}", noun, i + 1, notes[i]));
    ++shown;
  }
}

std::string heading_of(const AnalysisResult& analysis) {
  std::string heading = fmt::format(".{}", card_of(analysis));
  if (const auto* worst = std::get_if<WorstCaseResult>(&analysis.result))
    heading += fmt::format(" {}", name_of(worst->of));
  if (const auto* robust = std::get_if<RobustResult>(&analysis.result); robust != nullptr && robust->periodic)
    heading += " pss";
  for (const auto& [name, value] : analysis.sweep) heading += fmt::format(" {}={:g}", name, value);
  return heading;
}

Section section_of(const AnalysisResult& analysis, std::size_t max_rows) {
  Section section{heading_of(analysis)};
  if (!analysis.reason.empty()) section.findings.push_back({Tone::open, "incomplete", {}, {}, analysis.reason});
  std::visit([&](const auto& result) { describe(result, max_rows, section); }, analysis.result);
  add_measures(analysis, section);
  if (!analysis.reason.empty() && std::holds_alternative<OpResult>(analysis.result)) section.headline += " found";
  if (analysis.decisions().empty()) {
    for (const std::string& assumption : analysis.assumes)
      section.notes.push_back(fmt::format("This assumes that {}.", assumption));
  }

  return section;
}

Section section_of(const Description& description) {
  Section section{"model",
                  fmt::format("{}, {}", counted(description.elements, "element"), counted(description.nodes, "node"))};
  std::vector<std::string> piecewise;
  for (const auto& [name, segments] : description.piecewise)
    piecewise.push_back(fmt::format("{} ({} segments)", name, segments));
  const auto add = [&](std::string_view what, const std::vector<std::string>& names) {
    if (!names.empty()) section.notes.push_back(fmt::format("{}: {}.", what, list_of(names)));
  };
  add("States", description.states);
  if (const auto& system = description.system) {
    section.headline = fmt::format("{}{}{}, {} and {}", system->name, system->name.empty() ? "" : ": ",
                                   counted(system->comparators, "comparator"), counted(system->gates, "gate"),
                                   counted(system->choices, "switched value"));
    add("Of those, Boolean", system->booleans);
    add("Inputs", system->inputs);
    add("Outputs", system->outputs);
    add("Parameters that need a value from .param or -D", system->open_parameters);
  }
  add("Piecewise linear", piecewise);
  add("Remember their segment", description.remembering);
  add("Smooth laws", description.smooth);
  add("Vary in time", description.varying);
  return section;
}

std::string subtitle_of(const Results& results) {
  const bool is_system = results.description && results.description->system;
  return fmt::format("read as {}", is_system ? results.description->system->language : name_of(results.dialect));
}

}  // namespace setspice::report
