#include <fmt/core.h>

#include <algorithm>

#include "report/content/section_parts.hpp"
#include "report/content/words.hpp"

namespace setspice::report {
namespace {

using namespace analysis;
using netlist::list_of;
using Tone = Finding::Tone;

Finding finding_of(const TargetReachability& reach, const std::string& name, const std::string& subject) {
  Finding finding{Tone::neutral, "not reached", name, subject};
  if (reach.reachable == Reachable::undecided)
    return {Tone::open, "undecided", name, subject,
            reach.reason.empty() ? "no trajectory was found to get there, but the bounds do not rule it out"
                                 : reach.reason};
  if (reach.reachable == Reachable::no) return finding;
  finding.word = "reached";
  finding.detail = fmt::format("from {} of the starts, {} {}", share_of(reach.starts),
                               reach.is_surely_earliest ? "first at" : "by", seconds(reach.earliest.value_or(0)));
  if (reach.witness) finding.deck = reach.witness->deck;
  return finding;
}

/// How the bounds were found.
void describe_method(const RobustResult& robust, Section& section) {
  const Robustness& answer = robust.answer;
  if (answer.covered == 0) return;
  const auto time_of = [&](std::size_t sample) { return seconds(static_cast<double>(sample) * robust.facts.step); };
  if (answer.tightness) {
    section.details.push_back(fmt::format(
        "The starts and tolerances were enclosed in {}, and {} simulated.", counted(answer.tightness->parts, "part"),
        counted(answer.tightness->simulations, "trajectory was", "trajectories were")));
    if (answer.covered > robust.facts.steps) add_gaps(robust.facts.signals, answer.tightness->gaps, section);
  } else if (answer.covered > answer.exact_samples) {
    section.details.push_back(fmt::format("The sets were merged by {} from {} on.", list_of(answer.merged_by),
                                          time_of(answer.exact_samples)));
  } else {
    section.details.push_back(fmt::format("The sets are exact, with {} at {}.",
                                          counted(answer.bands.pieces[answer.covered - 1], "piece"),
                                          time_of(answer.covered - 1)));
  }
}

void describe_period(const RobustResult& robust, Section& section) {
  const MeasureRange& period = robust.periodic->period;
  section.headline =
      period.bounds.width() == 0 || !period.bounds.is_finite()
          ? "period " + seconds(period.nominal)
          : fmt::format("period {} to {} ({} to {})", seconds(period.bounds.low), seconds(period.bounds.high),
                        quantity(1 / period.bounds.high, "Hz"), quantity(1 / period.bounds.low, "Hz"));
  const RobustStability& stability = *robust.answer.stability;
  Finding& finding = section.findings.emplace_back(
      Finding{Tone::neutral, std::string(name_of(stability.verdict)), "stability", {}, stability.reason});
  if (stability.verdict == RobustStability::Verdict::stable) finding.detail = "the steady state, for all tolerances";
  if (stability.witness) {
    const std::string values = list_of(settings_of(stability.witness->parameters, robust.facts.unknowns));
    finding.detail = "a disturbance of the steady state grows" + (values.empty() ? "" : ", for " + values);
    finding.deck = stability.witness->deck;
  }
  section.notes.push_back(sentence_of(robust.periodic->multipliers) + " That is with nominal values.");
}

Table table_of_signals(const RobustResult& robust) {
  const Robustness& answer = robust.answer;
  const SampledFacts& facts = robust.facts;
  const std::size_t last = answer.covered - 1;
  Table table{{"signal", "lowest", "highest", "at " + seconds(static_cast<double>(last) * facts.step)}};
  if (answer.tightness) table[0].emplace_back("simulated");
  if (!facts.is_dense && !facts.is_discrete) table[0].emplace_back("sampling error");
  for (std::size_t i = 0; i < facts.signals.size(); ++i) {
    const std::string& name = facts.signals[i];
    const auto [low, high] = overall_range(answer, i);
    const double scale = std::isfinite(low + high) ? std::max(-low, high) : 0;
    const pwa::Interval end{answer.bands.low(last, i), answer.bands.high(last, i)};
    table.push_back({name, value_of(name, low, scale), value_of(name, high, scale),
                     end.is_empty() ? "none left" : span_of(name, end, scale)});
    if (answer.tightness) table.back().push_back(span_of(name, answer.tightness->reached[i], scale));
    if (facts.is_dense || facts.is_discrete) continue;
    const double deviation = answer.sampling.replayed == 0 ? NAN : answer.sampling.deviation[i];
    table.back().push_back(quantity(deviation < 1e-9 * scale ? 0 : deviation, unit_of(name), 3));
  }
  return table;
}

Table table_of_measures(const RobustResult& robust) {
  Table table{{"measurement", "lowest", "nominal", "highest", "simulated"}};
  for (std::size_t m = 0; m < robust.measured.size(); ++m) {
    const auto& [name, signal] = robust.measured[m];
    const auto& [bounds, reached, nominal, place] = robust.answer.measures[m];
    table.push_back({name, value_of(signal, bounds.low, reached.is_finite() ? reached.magnitude() : 0),
                     value_of(signal, nominal), value_of(signal, bounds.high), span_of(signal, reached)});
  }
  return table;
}

/// "Worst case of peak: l1 = 8 uH and c1 = 120 uF, at 35 us. l1 matters most."
std::string sentence_of(const WorstCase& worst, const RobustResult& robust) {
  const std::vector<std::string>& signals = robust.facts.signals;
  std::vector<std::string> values = settings_of(worst, robust.facts.unknowns);
  for (const auto& [name, value] : worst.initial) {
    if (std::ranges::count(worst.effects, name, &NamedValues::value_type::first) > 0)
      values.push_back(fmt::format("{} starting at {}", name, value_of(name, value)));
  }
  if (values.empty()) return {};
  for (const netlist::Unknown& unknown : robust.facts.unknowns) {
    if (unknown.is_input()) values.push_back("a waveform of " + unknown.name);
  }
  const std::string subject = worst.subject < signals.size()
                                  ? fmt::format("{} {}", worst.sign > 0 ? "Highest" : "Lowest", signals[worst.subject])
                                  : "Worst case of " + robust.assertions[worst.subject - signals.size()].name;
  const std::string lead = leading_unknown(worst);
  const bool has_time =
      worst.subject < signals.size() || !robust.assertions[worst.subject - signals.size()].is_on_measures;
  return fmt::format("{}{}: {}{}.", subject, has_time ? ", at " + seconds(worst.time) : "", list_of(values),
                     lead.empty() ? "" : fmt::format("; {} matters most", lead));
}

void describe_tightness(const RobustResult& robust, const Tightness& tightness, Section& section) {
  const std::vector<std::string>& signals = robust.facts.signals;
  // The assertions' worst cases, or else the first signal's.
  for (const WorstCase& worst : tightness.worst_cases) {
    const bool is_shown = worst.subject >= signals.size() || (robust.assertions.empty() && worst.subject == 0);
    if (std::string sentence = sentence_of(worst, robust); is_shown && worst.time > 0 && !sentence.empty())
      section.notes.push_back(std::move(sentence));
  }
  std::vector<std::string> loose;
  for (std::size_t i = 0; i < signals.size(); ++i) {
    if (tightness.gaps[i] > 2 * tightness.accuracy) loose.push_back(signals[i]);
  }
  if (!loose.empty() && robust.answer.reason.empty()) {
    section.notes.push_back(fmt::format(
        "The bounds of {} are safe, but wider than the simulated range{}.", list_of(loose),
        robust.assertions.empty() ? "" : "; a small accuracy= on the .robust card asks for more work on them"));
  }
}

/// "won is reached only with alarm from 390.4802 to 393."
void describe_ranges(const RobustResult& robust, Section& section) {
  const SampledFacts& facts = robust.facts;
  for (std::size_t t = 0; t < robust.targets.size(); ++t) {
    const InitialSetShare& starts = robust.answer.targets[t].starts;
    std::vector<std::string> ranges;
    for (std::size_t i = 0; i < starts.low.size() && !starts.share_max && starts.lists_all; ++i) {
      pwa::Interval whole = pwa::Interval::none();
      for (const pwa::Matrix& corners : facts.outlines) {
        for (std::size_t v = 0; v < corners.rows(); ++v) whole.include(corners(v, i));
      }
      if (whole.is_empty() || starts.high[i] - starts.low[i] >= (1 - 1e-6) * whole.width()) continue;
      const std::string_view unit = unit_of(facts.variables[i]);
      ranges.push_back(fmt::format("{} from {} to {}", facts.variables[i], quantity(starts.low[i], unit, 7),
                                   quantity(starts.high[i], unit, 7)));
    }
    if (!ranges.empty())
      section.notes.push_back(
          fmt::format("The starts that reach {} have {}.", robust.targets[t].name, list_of(ranges)));
  }
}

std::string cover_of(const RobustResult& robust) {
  const SampledFacts& facts = robust.facts;
  if (robust.periodic) return "\"Holds\" covers every tolerance, at every instant of the steady state.";
  const std::string_view unknowns = facts.unknowns.empty() ? "" : ", input and tolerance";
  if (facts.is_discrete) return fmt::format("\"Holds\" covers every start{} of the model, at every step.", unknowns);
  if (facts.is_dense)
    return fmt::format("\"Holds\" covers every start{} of the circuit itself, at every instant.", unknowns);
  return fmt::format(
      "\"Holds\" covers every start{} at the samples of the sampled model{}. Between samples, only the "
      "worst cases were replayed on the circuit.",
      unknowns, facts.fits.empty() ? "" : ", with its smooth laws fitted");
}

}  // namespace

void describe(const RobustResult& robust, std::size_t max_rows, Section& section) {
  const Robustness& answer = robust.answer;
  const SampledFacts& facts = robust.facts;
  describe_method(robust, section);
  for (std::size_t i = 0; i < answer.targets.size(); ++i)
    section.findings.push_back(finding_of(answer.targets[i], robust.targets[i].name, robust.targets[i].text));
  if (robust.has_limit) {
    Finding& limit = section.findings.emplace_back(finding_of(
        answer.infeasible, ".limit", facts.is_discrete ? "with the model's own bounds and assumptions" : ""));
    if (answer.infeasible.reachable != Reachable::undecided)
      limit.word = answer.infeasible.reachable == Reachable::yes ? "broken" : "kept";
  }
  if (answer.covered > 0) cut(section.tables.emplace_back(table_of_signals(robust)), max_rows);
  if (!robust.measured.empty()) section.tables.push_back(table_of_measures(robust));
  if (answer.covered > 0 && answer.covered <= facts.steps) {
    section.notes.push_back(fmt::format("The bounds only hold up to {}{}.",
                                        seconds(static_cast<double>(answer.covered - 1) * facts.step),
                                        answer.tightness ? ", though the simulations go on to the end" : ""));
  }
  describe_ranges(robust, section);
  if (answer.tightness) describe_tightness(robust, *answer.tightness, section);
  if (std::ranges::count(answer.decisions, Verdict::holds, &Decision::verdict) > 0)
    section.notes.push_back(cover_of(robust));
  if (answer.slack)
    section.notes.push_back(
        fmt::format("The merged bounds are at most {} wider than what simulated trajectories reach.",
                    percent(std::max(*answer.slack, 1e-4))));
  describe_facts(facts, answer.sampling, section);
  if (robust.periodic) describe_period(robust, section);
}

void describe(const Unfinished& /*unfinished*/, std::size_t /*max_rows*/, Section& section) {
  section.headline = "stopped before it had a result";
}

void describe(const EnvelopeResult& envelope, std::size_t max_rows, Section& section) {
  const Envelope& region = envelope.region;
  section.cover = {"the circuit itself, for all time"};
  section.headline = envelope.card.is_backward ? "for all time, backward" : "for all time";
  section.details.push_back(fmt::format("The region has {} and a volume of {}{}.", counted(region.cells, "cell"),
                                        quantity(region.volume, ""),
                                        envelope.card.lifts_faces ? ", by face lifting" : ""));
  Table table{{"signal", "lowest", "highest"}};
  for (std::size_t i = 0; i < region.signals.size(); ++i) {
    const std::string& name = envelope.signals[i];
    if (!region.signals[i].is_empty())
      table.push_back({name, value_of(name, region.signals[i].low), value_of(name, region.signals[i].high)});
  }
  cut(table, max_rows);
  if (table.size() > 1) section.tables.push_back(std::move(table));
  if (!region.reason.empty()) return;
  section.notes.push_back(
      !region.may_leave ? "No trajectory ever breaks .limit."
      : envelope.card.is_backward
          ? fmt::format("At least {} of the starts never break .limit.",
                        percent(std::floor(1e3 * region.safe_share) / 1e3))
          : "A trajectory may break .limit. The bounds hold until it does, and say nothing beyond.");
}

}  // namespace setspice::report
