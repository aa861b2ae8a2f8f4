// The cards that sweep: .step, .dc and .ac, and .robust of an analysis.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "netlist/commands/commands.hpp"

namespace setspice::netlist {
namespace {

constexpr double max_analysis_points = 10'000'000;

/// The base of the logarithm, or 0 for even steps.
void read_spacing(Cursor& cursor, double& base) {
  if (cursor.accept_word("dec")) base = 10;
  if (cursor.accept_word("oct")) base = 2;
  cursor.accept_word("lin");
}

/// `range` has the first value, the last, and the increment or the points for each power of `base`.
std::vector<double> spaced_values(const Cursor& start, const std::vector<double>& range, double base, double most) {
  if (range.size() != 3) start.fail("expected the first value, the last and the increment");
  const bool logarithmic = base > 0;
  if (range[2] == 0 || (logarithmic && !(range[0] * range[1] > 0))) start.fail("these values make no sweep");
  const double span = logarithmic ? std::log(range[1] / range[0]) / std::log(base) : range[1] - range[0];
  const double increment = std::copysign(logarithmic ? 1 / range[2] : range[2], span);
  const double steps = span / increment;
  if (steps >= most)
    start.fail(fmt::format("the sweep has over {} points", most < max_analysis_points ? "10,000" : "10 million"));
  std::vector<double> values;
  for (int k = 0; k < steps - 1e-9; ++k) {
    values.push_back(logarithmic ? range[0] * std::pow(base, k * increment) : range[0] + k * increment);
  }
  // LTspice ends on the last value even where the increment does not.
  if (static_cast<double>(values.size()) <= steps + 1e-9 || start.context().dialect == Dialect::ltspice)
    values.push_back(range[1]);
  return values;
}

/// In `.dc`, another sweep may follow the three numbers, and `stop` becomes the last value as written.
Sweep read_sweep(Cursor& cursor, bool is_dc, double& stop) {
  double base = 0;
  read_spacing(cursor, base);
  const bool is_parameter = cursor.accept_word("param");
  if (is_dc && (cursor.at_end() || std::string_view("0123456789.+-{").find(cursor.rest()[0]) != std::string_view::npos))
    cursor.fail("expected the source, parameter or temp to sweep", "for instance: .dc V1 0 5 0.1");
  const Cursor named = cursor;
  Sweep sweep{cursor.word("the name of a parameter"), {}};
  const bool is_element = is_dc && !is_parameter && cursor.context().signals.contains(current(sweep.first).name());
  if (is_element || (!is_parameter && sweep.first != "temp" && !cursor.scope().sees_parameter(sweep.first))) {
    // Xyce names a setting after a colon. That of the value is the element itself.
    static const std::set<std::string> values{":r", ":c", ":l", ":dcv0", ":dc", ":value", ":gain", ":g", ":t"};
    const std::size_t colon = std::min(sweep.first.rfind(':'), sweep.first.size());
    sweep.first = "#" + sweep.first.substr(0, values.contains(sweep.first.substr(colon)) ? colon : std::string::npos);
  }
  if (is_dc && sweep.first.starts_with('#')) {
    const std::string element = sweep.first.substr(1);
    cursor.context().require({current(element).name(), {}, named.position()});
    if (std::string_view("vir").find(element[element.rfind('.') + 1]) == std::string_view::npos)
      named.fail(fmt::format("{} is neither an independent source nor a resistor, so it cannot be swept", element),
                 "put a .param in its value, and sweep that");
  } else if (is_dc && sweep.first != "temp" && !cursor.scope().sees_parameter(sweep.first)) {
    named.fail(fmt::format("there is no parameter {}", sweep.first));
  }
  cursor.accept("=");
  read_spacing(cursor, base);
  const Cursor start = cursor;
  if (cursor.accept_word("list")) {
    sweep.second = cursor.numbers();
    if (!sweep.second.empty()) stop = sweep.second.back();
  } else if (is_dc) {
    std::vector<double> range;
    for (cursor.skip_punctuation(); range.size() < 3 && cursor.at_value(); cursor.skip_punctuation())
      range.push_back(cursor.number());
    if (range.size() == 3 && range[0] == range[1]) range[2] = 1;
    sweep.second = spaced_values(start, range, base, max_analysis_points);
    stop = range[1];
  } else {
    sweep.second = spaced_values(start, cursor.numbers(), base, max_sweep_points);
  }
  if (sweep.second.empty()) cursor.fail("expected the values of the sweep");
  return sweep;
}

bool at_settings(const Cursor& cursor) { return cursor.at_end() || cursor.peek() == "accuracy"; }

std::optional<Simulation> kind_of(const Analysis& analysis) {
  if (std::holds_alternative<TranCard>(analysis.card)) return Simulation::tran;
  if (std::holds_alternative<OpCard>(analysis.card)) return Simulation::op;
  if (std::holds_alternative<DcCard>(analysis.card)) return Simulation::dc;
  if (std::holds_alternative<AcCard>(analysis.card)) return Simulation::ac;
  if (const auto* pss = std::get_if<PssCard>(&analysis.card); pss != nullptr && !pss->is_robust) return Simulation::pss;
  return {};
}

/// A range is proved up to the stop that was written, even if the points end before it.
Analysis robust_of(const Analysis& own, Position position, std::optional<double> accuracy) {
  if (const auto* tran = std::get_if<TranCard>(&own.card))
    return {position, SampledCard{.stop = tran->stop, .time = SampledCard::Time::dense, .accuracy = accuracy}};
  if (const auto* pss = std::get_if<PssCard>(&own.card))
    return {position, PssCard{pss->period, pss->uic, true, accuracy}};
  WorstCaseCard card{.of = *kind_of(own), .accuracy = accuracy};
  if (const auto* dc = std::get_if<DcCard>(&own.card)) card.dc = *dc;
  if (const auto* ac = std::get_if<AcCard>(&own.card)) card.ac = *ac;
  for (std::size_t i = 0; i < card.dc.sweeps.size(); ++i) {
    if (card.dc.stops[i] != card.dc.sweeps[i].second.back()) card.dc.sweeps[i].second.push_back(card.dc.stops[i]);
  }
  if (card.of == Simulation::ac && card.ac.stop != card.ac.frequencies.back())
    card.ac.frequencies.push_back(card.ac.stop);
  return {position, std::move(card)};
}

}  // namespace

Sweep read_step(Cursor& cursor) {
  double stop = 0;
  Sweep sweep = read_sweep(cursor, false, stop);
  cursor.finish();
  return sweep;
}

DcCard read_dc(Cursor& cursor) {
  constexpr std::size_t most_sweeps = 3;
  DcCard card;
  double points = 1;
  do {
    const Cursor start = cursor;
    const Sweep sweep = read_sweep(cursor, true, card.stops.emplace_back());
    if (std::ranges::count(card.sweeps, sweep.first, &Sweep::first) > 0) start.fail("this is swept twice");
    points *= static_cast<double>(sweep.second.size());
    if (card.sweeps.size() == most_sweeps || points > max_analysis_points)
      start.fail(".dc takes at most three sweeps, and 10 million points in all");
    card.sweeps.push_back(sweep);
  } while (!at_settings(cursor));
  return card;
}

AcCard read_ac(Cursor& cursor) {
  const Cursor start = cursor;
  const std::string spacing(cursor.peek());
  if (spacing != "dec" && spacing != "oct" && spacing != "lin" && spacing != "list")
    cursor.fail("expected dec, oct, lin or list", "for instance: .ac dec 20 10 100k");
  cursor.accept(spacing);
  std::vector<double> numbers = cursor.numbers();
  if (spacing == "list") {
    std::ranges::sort(numbers);
    if (numbers.empty() || numbers[0] < 0) start.fail("expected frequencies that are not below 0");
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
    return {numbers, numbers.back(), numbers[0] > 0};
  }
  if (numbers.size() != 3) start.fail("expected the number of points, the first frequency and the last");
  const auto [count, first, last] = std::tuple(std::floor(numbers[0]), numbers[1], numbers[2]);
  if (count < 1) start.fail("the number of points must be at least 1");
  if (last < first)
    start.fail(fmt::format("the frequency range is upside down: {:g} Hz is above {:g} Hz", first, last),
               "write the lowest frequency first");
  if (first < 0 || (first == 0 && spacing != "lin")) start.fail("the first frequency must be above 0");
  if (first == last || (count == 1 && spacing == "lin")) return {{first}, last, false};
  if (spacing == "lin")
    return {spaced_values(start, {first, last, (last - first) / (count - 1)}, 0, max_analysis_points), last, false};
  // ngspice stretches the steps of a decade, so that they end on the last frequency.
  const double decades = std::log10(last / first);
  const bool stretches = spacing == "dec" && cursor.context().dialect == Dialect::ngspice;
  const double density = stretches ? std::max(std::floor(decades * count + 1e-9), 1.0) / decades : count;
  return {spaced_values(start, {first, last, density}, spacing == "dec" ? 10 : 2, max_analysis_points), last};
}

std::optional<Simulation> accept_simulation(Cursor& cursor) {
  for (const Simulation kind : simulations) {
    if (cursor.accept_word(name_of(kind))) return kind;
  }
  return {};
}

bool names_step(const Cursor& cursor) {
  Cursor ahead = cursor;
  const bool is_parameter = cursor.scope().sees_parameter(std::string(cursor.peek()));
  return !at_settings(cursor) && (!accept_simulation(ahead) || (is_parameter && ahead.at_value()));
}

void read_robust_of(Cursor& cursor, Deck& deck) {
  const Position position = cursor.card().position();
  const std::optional<Simulation> kind = accept_simulation(cursor);
  std::vector<Analysis> own;
  if (kind == Simulation::op) {
    own.push_back({position, OpCard{}});
  } else if (kind == Simulation::dc && !at_settings(cursor)) {
    own.push_back({position, read_dc(cursor)});
  } else if (kind == Simulation::ac && !at_settings(cursor)) {
    own.push_back({position, read_ac(cursor)});
  } else if (kind == Simulation::pss && !at_settings(cursor)) {
    own.push_back({position, read_pss(cursor)});
  } else {
    std::ranges::copy_if(deck.analyses, std::back_inserter(own), [&](const Analysis& analysis) {
      return kind ? kind_of(analysis) == kind : kind_of(analysis).has_value();
    });
  }
  if (!at_settings(cursor))
    cursor.fail(fmt::format("'{}' is not expected here", cursor.peek()),
                "for a transient of its own, write .robust STEP STOP");
  if (own.empty() && kind == Simulation::pss) own.push_back({position, PssCard{}});
  if (own.empty()) {
    throw Error(
        position,
        kind ? fmt::format("the deck has no .{} for this .robust to take", name_of(*kind))
             : "the deck has no .op, .dc, .ac, .tran or .pss for this .robust to take",
        "add one, or write it here, as in .robust op, .robust ac dec 20 10 100k, .robust pss auto or .robust auto 1m");
  }
  Settings settings(cursor);
  const auto written = settings.take("accuracy");
  const std::optional<double> accuracy = written ? std::optional(read_share(*written, "accuracy")) : std::nullopt;
  settings.refuse_rest({"accuracy"});
  for (const Analysis& analysis : own) deck.analyses.push_back(robust_of(analysis, position, accuracy));
}

}  // namespace setspice::netlist
