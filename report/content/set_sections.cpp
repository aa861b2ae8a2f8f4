#include <fmt/core.h>

#include <algorithm>

#include "report/content/section_parts.hpp"
#include "report/content/words.hpp"

namespace setspice::report {
namespace {

using namespace analysis;
using netlist::list_of;
using Tone = Finding::Tone;

std::string share_of(const InitialSetShare& initial_share) {
  if (initial_share.share_max && *initial_share.share_max > initial_share.share + 1e-9)
    return fmt::format("{} to {}", percent(initial_share.share), percent(*initial_share.share_max));
  return percent(initial_share.share) + (initial_share.share_error ? " +- " + percent(*initial_share.share_error) : "");
}

void describe_facts(const SampledFacts& facts, const SamplingCheck& check, Section& section) {
  const std::string grid =
      facts.is_dense ? fmt::format("to {}, dense time", seconds(static_cast<double>(facts.steps) * facts.step))
                     : fmt::format("{} of {}{}{}", counted(facts.steps, "step"), seconds(facts.step),
                                   facts.chose_step ? " (chosen)" : "", facts.is_discrete ? "" : ", sampled");
  section.headline = grid + section.headline;
  section.cover.emplace_back(facts.is_dense      ? "dense: the circuit itself, at every instant"
                             : facts.is_discrete ? "the model, at every step"
                                                 : "sampled: a model of the circuit, at its samples");
  std::vector<std::string> tolerances;
  std::vector<std::string> inputs;
  for (const netlist::Unknown& unknown : facts.unknowns)
    (unknown.is_input() ? inputs : tolerances).push_back(range_of(unknown, !facts.is_discrete));
  std::string cover = facts.dimension == 0
                          ? "The initial set has no width"
                          : fmt::format("The initial set{} has {}", tolerances.empty() ? "" : ", with the tolerances,",
                                        counted(facts.dimension, "dimension"));
  if (facts.rest && facts.is_discrete)
    cover += *facts.rest == netlist::Rest::op ? "; the other states start at every fixed point"
                                              : "; the other states start at 0";
  if (facts.rest && !facts.is_discrete)
    cover += *facts.rest == netlist::Rest::op ? "; what .init leaves free starts at every DC solution (op)"
                                              : "; what .init leaves free starts at .ic and IC=, else 0 (zero)";
  section.notes.push_back(cover + (tolerances.empty() && !facts.is_discrete ? "; nominal components." : "."));
  if (!tolerances.empty()) section.notes.push_back(fmt::format("Tolerances: {}.", list_of(tolerances)));
  if (!facts.exact_parts.empty())
    section.notes.push_back(fmt::format("Taken as exact: {}.", list_of(facts.exact_parts)));
  if (!inputs.empty())
    section.notes.push_back(fmt::format("Inputs, which may change {}: {}.",
                                        facts.is_dense ? "at any instant" : "at every step", list_of(inputs)));
  if (check.replayed == 0 && !facts.is_dense && !facts.is_discrete)
    section.notes.emplace_back("The step was not checked against the circuit.");
}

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

Finding finding_of(const Decision& decision, const netlist::Specification& assertion,
                   const std::vector<Threshold>& thresholds) {
  return report::finding_of(decision, assertion, unit_of_margin(assertion, thresholds),
                            decision.witness ? " at " + seconds(decision.witness->time) : "");
}

std::string method_of(const Robustness& answer, double step) {
  if (answer.covered == 0) return {};
  if (answer.tightness) {
    return fmt::format("; enclosed in {}, {} simulated", counted(answer.tightness->parts, "part"),
                       counted(answer.tightness->simulations, "trajectory", "trajectories"));
  }
  if (answer.covered > answer.exact_samples)
    return fmt::format(", merged by {} from {} on", list_of(answer.merged_by),
                       seconds(static_cast<double>(answer.exact_samples) * step));
  return fmt::format(", exact; {} at {}", counted(answer.bands.pieces[answer.covered - 1], "piece"),
                     seconds(static_cast<double>(answer.covered - 1) * step));
}

Table table_of_signals(const RobustResult& robust) {
  const Robustness& answer = robust.answer;
  const SampledFacts& facts = robust.facts;
  const std::size_t last = answer.covered - 1;
  Table table{{"signal", "lowest", "highest", "at " + seconds(static_cast<double>(last) * facts.step)}};
  if (answer.tightness) table[0].insert(table[0].end(), {"simulated", "gap"});
  if (!facts.is_dense && !facts.is_discrete) table[0].emplace_back("sampling error");
  for (std::size_t i = 0; i < facts.signals.size(); ++i) {
    const std::string& name = facts.signals[i];
    const auto [low, high] = overall_range(answer, i);
    const double scale = std::isfinite(low + high) ? std::max(-low, high) : 0;
    const pwa::Interval end{answer.bands.low(last, i), answer.bands.high(last, i)};
    table.push_back({name, value_of(name, low, scale), value_of(name, high, scale),
                     end.is_empty() ? "none left" : span_of(name, end, scale)});
    if (answer.tightness) {
      const double gap = answer.tightness->gaps[i];
      table.back().insert(table.back().end(), {span_of(name, answer.tightness->reached[i], scale),
                                               last < facts.steps ? "none" : gap_of(gap)});
    }
    if (facts.is_dense || facts.is_discrete) continue;
    const double deviation = answer.sampling.replayed == 0 ? NAN : answer.sampling.deviation[i];
    table.back().push_back(quantity(deviation < 1e-9 * scale ? 0 : deviation, unit_of(name), 3));
  }
  return table;
}

Table table_of_measures(const RobustResult& robust) {
  Table table{{"measurement", "least", "greatest", "simulated"}};
  for (std::size_t m = 0; m < robust.measured.size(); ++m) {
    const auto& [name, signal] = robust.measured[m];
    const auto& [bounds, reached, nominal] = robust.answer.measures[m];
    table.push_back({name, value_of(signal, bounds.low), value_of(signal, bounds.high), span_of(signal, reached)});
  }
  return table;
}

/// "Worst case of peak: l1 = 8 uH and c1 = 120 uF, at 35 us. l1 matters most."
std::string sentence_of(const WorstCase& worst, const RobustResult& robust) {
  const std::vector<std::string>& signals = robust.facts.signals;
  std::vector<std::string> values = settings_of(worst.parameters, robust.facts.unknowns);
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
  const bool has_lead = worst.effects.size() > 1 && worst.effects[0].second > 0;
  return fmt::format("{}, at {}: {}{}.", subject, seconds(worst.time), list_of(values),
                     has_lead ? fmt::format("; {} matters most", worst.effects[0].first) : "");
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
    section.notes.push_back(
        fmt::format("The bounds of {} are valid, but more work stopped bringing them within {} of what was simulated.",
                    list_of(loose), percent(tightness.accuracy)));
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

std::string cover_of(const SampledFacts& facts) {
  const std::string_view unknowns = facts.unknowns.empty() ? "" : ", input and tolerance";
  if (facts.is_discrete) return fmt::format("\"Holds\" covers every start{} of the model, at every step.", unknowns);
  if (facts.is_dense)
    return fmt::format("\"Holds\" covers every start{} of the circuit itself, at every instant.", unknowns);
  return fmt::format(
      "\"Holds\" covers every start{} at the samples of the sampled model{}. Between samples, only the "
      "worst cases were replayed on the circuit.",
      unknowns, facts.fits.empty() ? "" : ", with its smooth laws fitted");
}

/// Under tolerances, its range.
std::string place_of(const std::string& state, double nominal, const NamedValues& values,
                     const std::vector<pwa::Interval>& ranges) {
  const std::size_t i = std::ranges::find(values, state, &NamedValues::value_type::first) - values.begin();
  return i < ranges.size() && ranges[i].width() > 1e-6 * ranges[i].magnitude() + 1e-11 ? span_of(state, ranges[i])
                                                                                       : value_of(state, nominal);
}

}  // namespace

std::string_view unit_of(const netlist::Unknown& unknown) {
  if (unknown.role != netlist::Unknown::Role::level && !unknown.is_input()) return unknown.unit;
  return unknown.name[unknown.name.rfind('.') + 1] == 'v' ? "V" : "A";
}

void describe(const RobustResult& robust, std::size_t max_rows, Section& section) {
  const Robustness& answer = robust.answer;
  const SampledFacts& facts = robust.facts;
  section.headline = method_of(answer, facts.step);
  std::vector<Threshold> thresholds = robust.thresholds;  // a measurement has the unit of its signal
  for (const auto& [name, signal] : robust.measured) {
    for (Threshold& threshold : thresholds)
      threshold.signal = threshold.signal == '#' + name ? signal : threshold.signal;
  }
  for (std::size_t i = 0; i < answer.decisions.size(); ++i)
    section.findings.push_back(finding_of(answer.decisions[i], robust.assertions[i], thresholds));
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
    section.notes.push_back(cover_of(facts));
  if (answer.slack)
    section.notes.push_back(
        fmt::format("The merged bounds are at most {} wider than what simulated trajectories reach.",
                    percent(std::max(*answer.slack, 1e-4))));
  describe_facts(facts, answer.sampling, section);
  section.cover.emplace_back(answer.tightness || answer.covered > answer.exact_samples ? "enclosed" : "exact");
}

void describe(const AttractResult& attract, std::size_t max_rows, Section& section) {
  constexpr std::size_t most_states = 4;
  const Attraction& answer = attract.answer;
  const std::vector<std::string>& states = attract.facts.variables;
  section.headline = (answer.parts > 0 ? fmt::format(", enclosed in {}; ", counted(answer.parts, "part")) : "; ") +
                     (answer.equilibria.empty() ? (answer.unclassified.share_max == 1.0 || !answer.complete
                                                       ? "no equilibrium was found"
                                                       : "the circuit has no equilibrium")
                                                : counted(answer.equilibria.size(), "equilibrium", "equilibria"));
  Table table{{"fate", "share of the starts", "stability"}};
  for (std::size_t i = 0; i < std::min(states.size(), most_states); ++i) table[0].push_back(states[i]);
  std::vector<std::string> notes;
  for (std::size_t e = 0; e < answer.equilibria.size(); ++e) {
    const Equilibrium& equilibrium = answer.equilibria[e];
    const Judgement& judgement = equilibrium.solution.judgement;
    table.push_back({fmt::format("equilibrium {}", e + 1), share_of(equilibrium.attracted),
                     std::string(name_of(judgement.stability.value_or(Stability::marginal)))});
    for (std::size_t i = 0; i < std::min(states.size(), most_states); ++i)
      table.back().push_back(place_of(states[i], equilibrium.states[i], attract.values[e], equilibrium.ranges));
    notes.push_back(judgement.note + (judgement.note.empty() || equilibrium.note.empty() ? "" : " ") +
                    equilibrium.note);
  }
  cut(table, max_rows);
  if (attract.has_limit) table.push_back({"breaks .limit", share_of(answer.infeasible)});
  table.push_back({"unclassified", share_of(answer.unclassified)});
  section.tables.push_back(std::move(table));
  add_notes_on(notes, "Equilibrium", section);
  const auto boxed = std::ranges::find_if(answer.equilibria, [](const Equilibrium& e) { return !e.box.empty(); });
  if (boxed != answer.equilibria.end()) {
    section.notes.push_back(fmt::format(
        "An unbounded admissible set is taken in a box ({} within {} of its equilibrium, and so on){}.", states[0],
        value_of(states[0], boxed->box[0]), boxed->attracted.share_max ? "" : " that changes no share"));
  }
  describe_facts(attract.facts, answer.sampling, section);
  section.cover.emplace_back(answer.parts > 0 ? "enclosed" : "exact");
}

void describe(const Unfinished& unfinished, std::size_t /*max_rows*/, Section& section) {
  section.headline = "stopped before it had a result";
  for (std::size_t i = 0; i < unfinished.decisions.size(); ++i)
    section.findings.push_back(finding_of(unfinished.decisions[i], unfinished.assertions[i], {}));
}

void describe(const EnvelopeResult& envelope, std::size_t max_rows, Section& section) {
  const Envelope& region = envelope.region;
  section.cover = {"the circuit itself, for all time", "enclosed"};
  section.headline = fmt::format("for all time{}{}; {}, volume {}", envelope.card.is_backward ? ", backward" : "",
                                 envelope.card.lifts_faces ? ", by face lifting" : "", counted(region.cells, "cell"),
                                 quantity(region.volume, ""));
  for (std::size_t i = 0; i < envelope.decisions.size(); ++i)
    section.findings.push_back(finding_of(envelope.decisions[i], envelope.assertions[i], {}));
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
