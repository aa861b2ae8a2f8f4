// .dc and .ac, and .robust op, dc and ac, in words.

#include <fmt/core.h>

#include <algorithm>
#include <numbers>
#include <numeric>

#include "report/content/section_parts.hpp"
#include "report/content/words.hpp"

namespace setspice::report {
namespace {

using namespace analysis;
using netlist::list_of;
using netlist::Simulation;

std::string extent_of(const SweptAxis& axis) {
  return fmt::format("{} from {} to {}", axis.name, quantity(axis.points.front(), axis.unit),
                     quantity(axis.points.back(), axis.unit));
}

Finding finding_of(const RobustStability& stability, const WorstCaseResult& robust) {
  Finding finding{Finding::Tone::neutral, std::string(name_of(stability.verdict)), "stability", {}, stability.reason};
  if (stability.verdict == RobustStability::Verdict::stable) finding.detail = "every DC solution, for all tolerances";
  if (const auto& witness = stability.witness) {
    const std::string values = list_of(settings_of(witness->parameters, robust.unknowns));
    finding.detail =
        fmt::format("a disturbance of one solution doubles in {}{}{}{}", seconds(std::numbers::ln2 / stability.growth),
                    place_of(robust.axis, witness->time), values.empty() ? "" : ", for ", values);
    finding.deck = witness->deck;
  }
  return finding;
}

Table table_of_signals(const WorstCaseResult& robust) {
  const bool has_sweep = robust.of != Simulation::op;
  Table table{{"signal", "lowest", "highest", has_sweep ? "nominal range" : "nominal", "simulated"}};
  for (std::size_t i = 0; i < robust.answer.signals.size(); ++i) {
    const std::string& name = robust.signals[i];
    const SignalBounds& signal = robust.answer.signals[i];
    const double scale = signal.reached.is_finite() ? signal.reached.magnitude() : 0;
    const auto bound = [&](double value) {
      return std::abs(value) > std::max(useless_excess * scale, useless_excess) ? "no bound"
                                                                                : value_of(name, value, scale);
    };
    pwa::Interval nominal = pwa::Interval::none();
    for (const double value : signal.nominal)
      nominal.include(std::isnan(value) ? nominal : pwa::Interval{value, value});
    table.push_back({name, bound(signal.bounds.low), bound(signal.bounds.high),
                     has_sweep ? span_of(name, nominal, scale) : value_of(name, nominal.low, scale),
                     span_of(name, signal.reached, scale)});
  }
  return table;
}

Table table_of_measures(const WorstCaseResult& robust) {
  Table table{{"measurement", "lowest", "nominal", "highest", "simulated"}};
  for (std::size_t m = 0; m < robust.measured.size(); ++m) {
    const auto& [bounds, reached, nominal, place] = robust.answer.measures[m];
    const std::string_view unit = unit_of(robust.measured[m], robust.axis);
    table.push_back(
        {robust.measured[m].name, quantity(bounds.low, unit), quantity(nominal, unit), quantity(bounds.high, unit),
         reached.is_empty() ? "none" : quantity(reached.low, unit) + " to " + quantity(reached.high, unit)});
  }
  return table;
}

/// The indices of the signals. In a response, a node without any signal has a gain of minus infinity, and then a phase.
std::vector<std::size_t> with_supplies_last(const SweepResult& sweep) {
  std::vector<std::size_t> order(sweep.signals.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::ranges::stable_partition(order, [&](std::size_t i) {
    const bool is_phase = i > 0 && sweep.signals[i].starts_with("vp(");
    return sweep.values[is_phase ? i - 1 : i].back() != -pwa::infinity;
  });
  return order;
}

void add_notes(const WorstCaseResult& robust, Section& section) {
  const std::vector<std::string>& signals = robust.signals;
  const auto varies = [](const SignalBounds& signal) {
    return signal.reached.width() > 1e-9 * signal.reached.magnitude();
  };
  const auto first_varying =
      static_cast<std::size_t>(std::ranges::find_if(robust.answer.signals, varies) - robust.answer.signals.begin());
  for (const WorstCase& worst : robust.answer.worst_cases) {
    const bool is_signal = worst.subject < signals.size();
    if (worst.parameters.empty() || (is_signal && (!robust.assertions.empty() || worst.subject != first_varying)))
      continue;
    const std::string subject =
        is_signal ? fmt::format("{} {}", worst.sign > 0 ? "Highest" : "Lowest", signals[worst.subject])
                  : "Worst case of " + robust.assertions[worst.subject - signals.size()].name;
    const std::string lead = leading_unknown(worst);
    section.notes.push_back(fmt::format("{}{}: {}{}.", subject, place_of(robust.axis, worst.time),
                                        list_of(settings_of(worst, robust.unknowns)),
                                        lead.empty() ? "" : fmt::format("; {} matters most", lead)));
  }
  std::vector<std::string> loose;
  pwa::Vector gaps;
  for (std::size_t i = 0; i < robust.answer.signals.size(); ++i) {
    gaps.push_back(robust.answer.signals[i].bounds.is_finite() ? robust.answer.signals[i].gap : NAN);
    if (gaps.back() > 2 * robust.accuracy && gaps.back() < useless_excess) loose.push_back(signals[i]);
  }
  section.details.push_back(
      fmt::format("The proof looked at {} of the tolerances.", counted(robust.answer.cells, "box", "boxes")));
  add_gaps(signals, gaps, section);
  if (!loose.empty() && robust.answer.reason.empty()) {
    section.notes.push_back(fmt::format(
        "The bounds of {} are safe, but wider than the simulated range{}.", list_of(loose),
        robust.assertions.empty() ? "" : "; a small accuracy= on the .robust card asks for more work on them"));
  }
  for (std::size_t m = 0; m < robust.measured.size(); ++m) {
    const pwa::Interval& bounds = robust.answer.measures[m].bounds;
    if (bounds.magnitude() < largest_number) continue;
    section.notes.push_back(robust.measured[m].name +
                            (bounds.low >= largest_number
                                 ? " is infinite: the phase never reaches -180 degrees within the sweep."
                                 : " could not be shown to have a finite value for all tolerances."));
  }
  add_unknowns(robust.unknowns, robust.exact_parts, true, section);
}

}  // namespace

void describe(const SweepResult& sweep, std::size_t max_rows, Section& section) {
  section.cover = {"nominal values"};
  if (sweep.axis.points.empty()) return;
  section.headline = extent_of(sweep.axis);
  for (const SweptAxis& outer : sweep.outer) section.headline += ", for " + extent_of(outer);
  section.headline += ", " + counted(sweep.axis.points.size(), "point");
  Table table{{"signal", "lowest point", "highest point", "at the start", "at the end"}};
  for (const std::size_t i : with_supplies_last(sweep)) {
    if (table.size() > max_rows + 3) break;
    const auto [low, high] = std::ranges::minmax(sweep.values[i]);
    const double scale = std::isfinite(low) ? std::max(-low, high) : 0;
    const std::string& name = sweep.signals[i];
    if (high == -pwa::infinity) {  // in dB, at a supply
      table.push_back({name, "no signal", "-", "-", "-"});
      continue;
    }
    table.push_back({name, value_of(name, low, scale), value_of(name, high, scale),
                     value_of(name, sweep.values[i].front(), scale), value_of(name, sweep.values[i].back(), scale)});
  }
  table.resize(sweep.signals.size() + 1);
  cut(table, max_rows);
  section.tables.push_back(std::move(table));
  if (!sweep.measures.empty() && !sweep.outer.empty())
    section.notes.emplace_back("The measurements are of the first run of the inner sweep.");
}

void describe(const WorstCaseResult& robust, std::size_t max_rows, Section& section) {
  section.headline =
      robust.of == Simulation::op ? "every DC solution" : extent_of(robust.axis) + ", between the points too";
  section.cover = {"every tolerance and every DC solution"};
  if (robust.of != Simulation::op)
    section.cover.emplace_back(robust.of == Simulation::ac ? "every frequency of the range"
                                                           : "every value of the sweep");
  if (robust.stability) section.findings.push_back(finding_of(*robust.stability, robust));
  if (!robust.signals.empty()) cut(section.tables.emplace_back(table_of_signals(robust)), max_rows);
  if (!robust.measured.empty()) section.tables.push_back(table_of_measures(robust));
  add_notes(robust, section);
}

}  // namespace setspice::report
