#include "report/content/requirements.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "report/content/section_parts.hpp"
#include "report/content/words.hpp"
#include "report/content/written_names.hpp"

namespace setspice::report {
namespace {

using namespace analysis;
using netlist::Specification;
using pwa::Interval;

/// The proved and the nominal range of a quantity over a window. Each is empty if it is not known.
struct Ranges {
  Interval bounds = Interval::none();
  Interval nominal = Interval::none();
};

/// Of a curve that is straight between its points.
Interval range_within(pwa::Row places, pwa::Row values, const Interval& window) {
  Interval range = Interval::none();
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (window.contains(places[k]) && !std::isnan(values[k])) range.include(values[k]);
    for (const double end : {window.low, window.high}) {
      if (k > 0 && (places[k - 1] - end) * (places[k] - end) < 0 && !std::isnan(values[k - 1] + values[k]))
        range.include(std::lerp(values[k - 1], values[k], (end - places[k - 1]) / (places[k] - places[k - 1])));
    }
  }
  return range;
}

Ranges ranges_of(const RobustResult& robust, std::size_t signal, const Interval& window) {
  const Robustness& answer = robust.answer;
  const double step = robust.facts.step;
  Ranges ranges;
  if (!answer.nominal.values.empty())
    ranges.nominal = range_within(answer.nominal.time, answer.nominal.values[signal], window);
  const double stop = std::min(window.high, static_cast<double>(robust.facts.steps) * step);
  if ((static_cast<double>(answer.covered) - 1 + 1e-9) * step < stop) return ranges;
  for (std::size_t k = 0; k < answer.covered; ++k) {
    const double time = static_cast<double>(k) * step;
    if (window.widened(1e-9 * step).contains(time))
      ranges.bounds.include({answer.bands.low(k, signal), answer.bands.high(k, signal)});
    if (robust.facts.is_dense && k + 1 < answer.covered && time < window.high && time + (1 - 1e-9) * step > window.low)
      ranges.bounds.include({answer.tightness->between_low(k, signal), answer.tightness->between_high(k, signal)});
  }
  return ranges;
}

Ranges ranges_of(const WorstCaseResult& robust, std::size_t signal, const Interval& window) {
  if (signal >= robust.answer.signals.size()) return {};
  const SignalBounds& own = robust.answer.signals[signal];
  const pwa::Vector& points = robust.axis.points;
  if (points.size() < 2) return {own.bounds, range_within(pwa::Vector{0}, own.nominal, Interval::all())};
  Ranges ranges{.nominal = range_within(points, own.nominal, window)};
  for (std::size_t k = 0; k < own.between.size(); ++k) {
    const auto [from, to] = std::minmax(points[k], points[k + 1]);
    const bool meets =
        window.width() > 0 ? from < window.high && to > window.low : from <= window.high && to >= window.low;
    if (meets) ranges.bounds.include(own.between[k]);
  }
  return ranges;
}

/// All that an analysis with tolerances knows of its requirements, whatever it sweeps.
struct Evidence {
  const std::vector<std::string>& signals;
  const std::vector<Threshold>& thresholds;
  const std::vector<Measured>& measured;
  const std::vector<MeasureRange>& measures;
  const std::vector<netlist::Unknown>& unknowns;
  std::span<const WorstCase> worst_cases;
  SweptAxis axis;
  std::function<Ranges(std::size_t, const Interval&)> ranges;
};

/// The quantity, its unit and its limits.
Ranges add_quantity(const Evidence& evidence, const Specification& assertion, Requirement& row) {
  std::vector<Threshold> own;
  std::ranges::copy_if(evidence.thresholds, std::back_inserter(own),
                       [&](const Threshold& t) { return t.label == assertion.name; });
  if (own.empty()) return {};
  const auto measure_of = [&](const std::string& signal) {
    return std::ranges::find_if(evidence.measured,
                                [&](const Measured& measured) { return signal == '#' + measured.name; });
  };
  const auto unit = [&](const Threshold& threshold) {
    const auto measure = measure_of(threshold.signal);
    return measure == evidence.measured.end() ? unit_of(threshold.signal) : unit_of(*measure, evidence.axis);
  };
  if (std::ranges::all_of(own, [&](const Threshold& t) { return t.is_plain && unit(t) == unit(own[0]); }))
    row.unit = unit(own[0]);
  const auto limits_it = [&](const Threshold& t) { return t.is_plain && t.side != 0 && t.signal == own[0].signal; };
  const bool is_eventual = assertion.quantifier == Specification::Quantifier::eventually;
  if (!std::ranges::all_of(own, limits_it) || (is_eventual && own.size() > 1)) return {};
  for (const Threshold& t : own)
    row.limit.intersect(t.side > 0 ? Interval{-pwa::infinity, t.level} : Interval{t.level, pwa::infinity});
  row.quantity = own[0].signal;
  std::erase(row.quantity, '#');
  if (is_eventual &&
      !assertion.is_on_measures) {  // it limits the furthest value of each run, which only the margin tells
    row.quantity.insert(0, own[0].side < 0 ? "peak of " : "valley of ");
    return {};
  }
  if (const auto measure = measure_of(own[0].signal); measure != evidence.measured.end()) {
    const MeasureRange& range = evidence.measures[static_cast<std::size_t>(measure - evidence.measured.begin())];
    return {range.bounds, std::isnan(range.nominal) ? Interval::none() : Interval::around(range.nominal, 0)};
  }
  const auto signal = std::ranges::find(evidence.signals, own[0].signal);
  Ranges ranges;
  if (signal != evidence.signals.end())
    ranges =
        evidence.ranges(static_cast<std::size_t>(signal - evidence.signals.begin()), {assertion.from, assertion.to});
  for (const Threshold& t : own) {
    if (!std::isfinite(t.margin)) continue;
    if (ranges.bounds.is_empty()) ranges.bounds = Interval::all();
    ranges.bounds.intersect(t.proved_range());
  }
  return ranges;
}

void add_contributions(const Evidence& evidence, const WorstCase& worst, Requirement& row) {
  double squares = 0;
  for (const auto& [name, loss] : worst.contributions) {
    squares += loss * loss;
    if (std::isnan(loss)) continue;
    Contribution& own = row.contributions.emplace_back(Contribution{name, loss});
    for (const NamedValues* values : {&worst.initial, &worst.parameters}) {
      const auto found = std::ranges::find(*values, name, &NamedValues::value_type::first);
      if (found == values->end()) continue;
      own.value = found->second;
      own.setting = values == &worst.initial ? "starts at " + value_of(name, own.value)
                                             : setting_of(name, own.value, evidence.unknowns);
    }
  }
  for (Contribution& own : row.contributions) own.loss = own.loss * own.loss < 1e-14 * squares ? 0 : own.loss;
  std::ranges::stable_sort(row.contributions, std::greater(),
                           [](const Contribution& own) { return std::abs(own.loss); });
  row.simulated_margin = worst.value;
  row.nominal_margin = worst.nominal;
  if (!worst.contributions.empty()) row.rss_margin = worst.nominal - std::sqrt(squares);
}

void add_figures(const Evidence& evidence, const Specification& assertion, std::size_t index, Requirement& row) {
  auto [bounds, nominal] = add_quantity(evidence, assertion, row);
  const auto worst = std::ranges::find(evidence.worst_cases, evidence.signals.size() + index, &WorstCase::subject);
  if (worst != evidence.worst_cases.end()) add_contributions(evidence, *worst, row);
  if (row.quantity.empty()) return;
  // A proved margin is itself a bound. On the side that it is of, the row shows that one, so that its figures add up.
  const bool is_proved = row.margin >= 0 && std::isfinite(row.margin) &&
                         (row.verdict == Verdict::holds || (row.verdict == Verdict::undecided && bounds.is_finite()));
  const Interval by_margin{row.limit.low + row.margin, row.limit.high - row.margin};
  const bool are_both_loose =
      is_proved && bounds.low < by_margin.low && bounds.high > by_margin.high && !nominal.is_empty();
  const Interval nearest = bounds.is_finite() && !are_both_loose ? bounds : nominal;
  const bool is_upper = !std::isfinite(row.limit.low) || row.limit.high - nearest.high < nearest.low - row.limit.low;
  if (is_proved) {
    if (bounds.is_empty()) bounds = Interval::all();
    bounds.intersect(by_margin);
    (is_upper ? bounds.high : bounds.low) = is_upper ? by_margin.high : by_margin.low;
  }
  if (!bounds.is_empty() && std::abs(bounds.low) < largest_number) row.lowest = bounds.low;
  if (!bounds.is_empty() && std::abs(bounds.high) < largest_number) row.highest = bounds.high;
  const auto value_with = [&](double margin) { return is_upper ? row.limit.high - margin : row.limit.low + margin; };
  // A drawn trace is straight between its points, so the nominal margin is more exact where it is of the same value.
  const double drawn = is_upper ? nominal.high : nominal.low;
  const double exact = value_with(row.nominal_margin);
  row.nominal = nominal.is_empty() || std::abs(exact - drawn) < 0.01 * nominal.width() ? exact : drawn;
  row.rss = value_with(row.rss_margin);
  // Of two limits, the margin does not tell which is broken, unless the bounds keep the other.
  const bool keeps_other = is_upper ? !std::isfinite(row.limit.low) || row.lowest >= row.limit.low
                                    : !std::isfinite(row.limit.high) || row.highest <= row.limit.high;
  if (row.verdict == Verdict::violated && row.margin < 0 && keeps_other) row.reached = value_with(row.margin);
}

std::optional<Evidence> evidence_of(const AnalysisResult& analysis) {
  if (const auto* robust = std::get_if<RobustResult>(&analysis.result)) {
    const Robustness& answer = robust->answer;
    return Evidence{
        robust->facts.signals,
        robust->thresholds,
        robust->measured,
        answer.measures,
        robust->facts.unknowns,
        answer.tightness ? std::span(answer.tightness->worst_cases) : std::span<const WorstCase>(),
        {"time", "s"},
        [robust](std::size_t signal, const Interval& window) { return ranges_of(*robust, signal, window); }};
  }
  const auto* robust = std::get_if<WorstCaseResult>(&analysis.result);
  if (robust == nullptr) return {};
  return Evidence{robust->signals,
                  robust->thresholds,
                  robust->measured,
                  robust->answer.measures,
                  robust->unknowns,
                  robust->answer.worst_cases,
                  robust->axis,
                  [robust](std::size_t signal, const Interval& window) { return ranges_of(*robust, signal, window); }};
}

/// What was proved for one requirement also bounds another on the same quantity in the same window.
void share_bounds(std::span<const Specification> assertions, std::span<Requirement> rows) {
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (std::size_t k = 0; k < rows.size() && rows[i].verdict == Verdict::violated; ++k) {
      if (rows[k].quantity != rows[i].quantity || assertions[k].from != assertions[i].from ||
          assertions[k].to != assertions[i].to)
        continue;
      rows[i].lowest = std::fmax(rows[i].lowest, rows[k].lowest);
      rows[i].highest = std::fmin(rows[i].highest, rows[k].highest);
    }
  }
}

void add_rows(const AnalysisResult& analysis, const std::string& heading, std::vector<Requirement>& rows) {
  const std::optional<Evidence> evidence = evidence_of(analysis);
  const auto* robust = std::get_if<RobustResult>(&analysis.result);
  for (std::size_t i = 0; i < analysis.decisions().size(); ++i) {
    const Decision& decision = analysis.decisions()[i];
    const Specification& assertion = analysis.assertions()[i];
    Requirement& row = rows.emplace_back(Requirement{heading, assertion.name, assertion.text, decision.verdict});
    row.margin = decision.margin.value_or(NAN);
    row.assumes = decision.assumes;
    row.reason = decision.reason;
    if (decision.verdict == Verdict::holds && robust != nullptr && !robust->facts.is_dense &&
        !robust->facts.is_discrete)
      row.assumes.push_back(fmt::format("only the samples matter, which are {} apart; time=dense checks every instant",
                                        seconds(robust->facts.step)));
    if (decision.verdict == Verdict::violated && decision.witness) {
      row.deck = decision.witness->deck;
      if (evidence && !assertion.is_on_measures) row.place = place_of(evidence->axis, decision.witness->time);
    }
    if (evidence) add_figures(*evidence, assertion, i, row);
  }
  share_bounds(analysis.assertions(), std::span(rows).last(analysis.decisions().size()));
}

}  // namespace

std::string Requirement::shown(double value) const {
  const auto size_of = [](double level) { return std::isfinite(level) ? std::abs(level) : 0; };
  const double scale = std::max({size_of(limit.low), size_of(limit.high), size_of(nominal), size_of(nominal_margin)});
  if (!std::isfinite(value)) return "-";
  if (scale > 0 && std::abs(value) > useless_excess * scale && (verdict == Verdict::undecided || value != margin) &&
      value != nominal)
    return "no bound";
  // Enough digits to tell the lowest value from the highest.
  const double spread = value == margin ? 1 : (highest - lowest) / std::abs(value);
  const int digits = spread > 1e-7 && std::isfinite(spread)
                         ? std::clamp(2 - static_cast<int>(std::floor(std::log10(spread))), 4, 7)
                         : 4;
  return report::quantity(std::abs(value) < 1e-7 * scale && value != margin ? 0 : value, unit, digits);
}

std::string Requirement::limit_text() const {
  const auto text_of = [this](double level) { return report::quantity(level, unit, 6); };
  if (quantity.empty()) return {};
  if (limit.is_finite()) return text_of(limit.low) + " to " + text_of(limit.high);
  return std::isfinite(limit.high) ? "<= " + text_of(limit.high) : ">= " + text_of(limit.low);
}

std::vector<std::string> Requirement::remarks() const {
  std::vector<std::string> sentences;
  if (verdict == Verdict::violated && !place.empty()) sentences.push_back(fmt::format("It is broken{}.", place));
  if (std::isfinite(reached)) {
    const int digits = std::abs(margin) < 1e-3 * std::abs(reached) ? 7 : 4;  // to tell it from the limit
    sentences.push_back(
        fmt::format("The worst circuit that was simulated gives {}.", report::quantity(reached, unit, digits)));
  }
  if (verdict == Verdict::undecided) sentences.push_back(fmt::format("It is undecided: {}.", reason));
  if (verdict == Verdict::undecided && margin < 0 && std::isfinite(simulated_margin))
    sentences.push_back(
        fmt::format("The least margin that was simulated is {}.", report::quantity(simulated_margin, unit)));
  for (const std::string& assumption : assumes) sentences.push_back(fmt::format("It assumes that {}.", assumption));
  return sentences;
}

std::vector<Requirement> requirements_of(const Results& results) {
  std::vector<Requirement> rows;
  std::map<std::string, int> counts;
  for (const AnalysisResult& analysis : results.analyses) {
    const std::string heading = heading_of(analysis);
    const int count = ++counts[heading];
    add_rows(analysis, count == 1 ? heading : fmt::format("{} ({})", heading, count), rows);
  }
  for (const std::string& name : results.unchecked)
    rows.push_back({.name = name,
                    .reason = "no .robust card of its kind checks it; add one, such as .robust op or .robust auto 1m"});
  const WrittenNames names(results);
  for (Requirement& row : rows) {
    for (std::string* name : {&row.name, &row.quantity, &row.text}) *name = names(*name);
    for (std::string* sentence : {&row.reason, &row.place}) *sentence = names.in_sentence(*sentence);
    for (std::string& assumption : row.assumes) assumption = names.in_sentence(assumption);
    for (Contribution& own : row.contributions) own.name = own.setting.empty() ? own.name : names(own.name);
  }
  return rows;
}

std::pair<std::string, Finding::Tone> overall_verdict(const Results& results,
                                                      const std::vector<Requirement>& requirements) {
  using Tone = Finding::Tone;
  const std::size_t all = requirements.size();
  const auto sentence = [&](Verdict verdict) {
    const auto count = static_cast<std::size_t>(std::ranges::count(requirements, verdict, &Requirement::verdict));
    return count == 0 ? ""
           : all == 1
               ? fmt::format("The requirement is {}", name_of(verdict))
               : fmt::format("{} of {} requirements {} {}", count, all, count == 1 ? "is" : "are", name_of(verdict));
  };
  if (std::string violated = sentence(Verdict::violated); !violated.empty()) return {std::move(violated), Tone::bad};
  if (results.has_errors()) return {"An analysis ended with an error", Tone::open};
  if (std::string undecided = sentence(Verdict::undecided); !undecided.empty())
    return {std::move(undecided), Tone::open};
  if (results.status() != Status::success) return {"An analysis is incomplete, or left a question open", Tone::open};
  if (all == 0) return {"Complete, with no requirement to check", Tone::neutral};
  return {all == 1   ? "The requirement holds"
          : all == 2 ? "Both requirements hold"
                     : fmt::format("All {} requirements hold", all),
          Tone::good};
}

Table table_of(const std::vector<Requirement>& requirements) {
  Table table{{"verdict", "requirement", "analysis", "quantity", "limit", "lowest", "nominal", "highest", "margin"}};
  for (const Requirement& row : requirements) {
    table.push_back({std::string(name_of(row.verdict)), row.name, row.analysis,
                     row.quantity.empty() ? "-" : row.quantity, row.quantity.empty() ? "-" : row.limit_text(),
                     row.shown(row.lowest), row.shown(row.nominal), row.shown(row.highest), row.shown(row.margin)});
  }
  const auto is_as_first = [&](const Requirement& row) { return row.analysis == requirements[0].analysis; };
  if (std::ranges::all_of(requirements, is_as_first)) {
    for (auto& row : table) row.erase(row.begin() + 2);
  }
  return table;
}

}  // namespace setspice::report
