#include <fmt/core.h>

#include "analysis/deck/idealisations.hpp"
#include "analysis/deck/starts.hpp"
#include "analysis/deck/unbounded_time.hpp"
#include "analysis/envelope/envelope.hpp"
#include "analysis/tran/trajectory.hpp"
#include "pwa/uniqueness.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Error;
using Quantifier = netlist::Specification::Quantifier;

constexpr std::string_view card_name = ".envelope";

Polyhedron limits_of(const netlist::Deck& deck, const mna::Network& network, const System& system) {
  const Layout& layout = system.layout();
  const std::size_t n = network.model().count(State::Kind::dynamic);
  const VariableTest is_open = [&](Variable v) { return v != one && (!layout.is_known(v) || layout.column(v) >= n); };
  const Elimination fixed(network.model().fixed_equations(), [&](Variable v) { return !layout.is_known(v); });
  Polyhedron limits(n);
  for (const Form& face : faces_of_limits(deck, network, card_name)) {
    const Form form = fixed.reduce(face);
    if (form.is_constant() || mentions(form, is_open))
      throw Error({}, ".envelope needs limits that are linear in the states alone",
                  "ask about other signals with .assert");
    limits.add(layout.rows({form}).row(0).first(n), -form.offset().value());
  }
  return limits;
}

/// Where the assertion is broken. One that the envelope cannot decide is broken everywhere.
Condition breach_of(const netlist::Specification& assertion, const mna::Network& network,
                    std::vector<Form>& outputs) try {
  if (assertion.is_on_measures || assertion.quantifier == Quantifier::eventually) return {};
  return network.condition(assertion.quantifier == Quantifier::always ? negation(assertion.truth) : assertion.truth,
                           outputs);
} catch (const Error& error) {
  throw Error(assertion.position, error.what(), error.hint());
}

Box ranges_of_unknowns(const netlist::Deck& deck, const mna::Network& network) {
  Box ranges;
  for (std::size_t j = 0; j < network.model().count(State::Kind::tolerance); ++j)
    ranges.push_back({deck.unknowns[j].low, deck.unknowns[j].high});
  const InitialSet inputs = make_inputs(deck, network);
  for (std::size_t j = 0; j < inputs.c.size(); ++j) ranges.push_back(inputs.range_of(j));
  return ranges;
}

PropertyEvidence evidence_on(const netlist::Specification& assertion, const Envelope& region, std::size_t index) {
  PropertyEvidence evidence{.not_followed = region.reason};
  if (assertion.is_on_measures || assertion.quantifier == Quantifier::eventually) {
    evidence.bounds_break_it = "an envelope knows no time, so this needs .robust";
  } else if (region.first_touch.size() > index && region.first_touch[index] < infinity) {
    evidence.bounds_break_it = "the region reaches it, and no trajectory was found that does; try a finer grid";
  } else if (region.may_leave) {
    evidence.bounds_break_it = "it holds within the limits, but a trajectory may leave them";
  }
  return evidence;
}

/// Where the region reaches a breach, a dense run to a few times that moment looks for a trajectory that does.
/// It does so in any case where the region is of one solution of a loop that has several.
void seek_witnesses(Binding& binding, netlist::Position position, bool has_branches, EnvelopeResult& result,
                    Results& results) {
  const Envelope& region = result.region;
  double stop = 0;
  for (std::size_t i = 0; i < region.first_touch.size(); ++i) {
    const netlist::Specification& assertion = result.assertions[i];
    const double touch = has_branches ? std::min(region.first_touch[i], region.duration) : region.first_touch[i];
    if (touch < infinity && !assertion.is_on_measures && assertion.quantifier != Quantifier::eventually)
      stop = std::max({stop, assertion.from + 4 * touch, assertion.from + region.duration});
  }
  if (stop == 0) return;
  const netlist::SampledCard card{.stop = stop, .time = netlist::SampledCard::Time::dense, .accuracy = 1};
  const AnalysisResult run = answer(binding, card, position, results);
  for (std::size_t i = 0; i < run.decisions().size(); ++i) {
    if (run.decisions()[i].verdict == Verdict::violated && run.decisions()[i].witness)
      result.decisions[i] = run.decisions()[i];
  }
}

/// From a few starts, with the inputs at their nominal values, each until it leaves the frame.
std::vector<Matrix> trajectories_of(const System& system, const Start& start, const Envelope& region,
                                    const Budget& budget) {
  constexpr std::size_t count = 8;
  constexpr int points = 600;
  const Matrix unknowns = start.set.dimension() > 0 ? sample_unknowns(start.set, count) : Matrix(1, 0);
  const double pace = region.duration / points;
  std::vector<Matrix> paths;
  for (std::size_t k = 0; k < unknowns.rows() && pace > 0; ++k) {
    try {
      Trajectory trajectory(
          system, {start.set.state_at(unknowns.row(k)), start.segments, region.duration, pace, {}, start.guess},
          budget);
      Matrix& path = paths.emplace_back(0, 2);
      for (int p = 0; p < points && p * pace <= trajectory.end(); ++p) {
        const Row states = trajectory.outputs(p * pace).first(region.frame.size());
        path.append(states.first(2));
        if (!std::ranges::equal(region.frame, states, [](const Interval& side, double x) { return side.contains(x); }))
          break;
      }
    } catch (const Refusal&) {  // a start with no solution is not drawn
    }
  }
  return paths;
}

}  // namespace

AnalysisResult answer(Binding& binding, const netlist::EnvelopeCard& card, netlist::Position position,
                      Results& results) {
  binding.refuse_uncertain_timing();
  const netlist::Deck& deck = binding.uncertain();
  const mna::Network network = binding.network_of(deck);
  EnvelopeResult result{card};
  ReportedSignals shown;
  shown.add_states(network.model());
  result.states = shown.names();
  shown.add_probes(deck.watched);
  for (const netlist::Probe& probe : deck.prints) {
    if (probe.value.is_affine()) shown.add({probe.name, probe.value});
  }
  std::vector<Form> outputs;
  for (const ReportedSignal& signal : shown.all()) outputs.push_back(signal.form(network));
  EnvelopeProblem problem{
      .signals = outputs.size(), .lifts_faces = card.lifts_faces, .is_backward = card.is_backward, .grid = card.grid};
  if (!card.is_backward) std::tie(result.signals, result.assertions) = std::pair(shown.names(), deck.assertions);
  for (const netlist::Specification& assertion : result.assertions)
    problem.conditions.push_back(breach_of(assertion, network, outputs));
  const System system(network.model(), outputs);
  require_steady_flow(system, card_name);
  problem.system = &system;
  problem.limits = limits_of(deck, network, system);
  const std::vector<Start> starts = make_starts(binding, deck, network, network);
  for (const Start& start : starts) problem.starts.push_back(start.set);
  problem.unknowns = ranges_of_unknowns(deck, network);

  result.region = find_envelope(problem, binding.budget());
  if (std::ranges::any_of(starts, &Start::is_at_nominal_op))
    binding.record({"only the DC solutions at nominal values were started from", "give the states in .init"});
  record_added_resistances(binding, network);
  for (std::size_t i = 0; i < result.assertions.size(); ++i)
    result.decisions.push_back(decide(evidence_on(result.assertions[i], result.region, i)));
  const bool has_branches = !ambiguous_loops(network.model(), system.structure().remembered).empty();
  if (has_branches) binding.record({"an envelope follows only one solution of such a loop", "use .robust"});
  seek_witnesses(binding, position, has_branches, result, results);
  if (binding.wants_pictures() && result.states.size() > 1)
    result.trajectories = trajectories_of(system, starts.front(), result.region, binding.budget());
  const std::string reason = result.region.reason;
  return {{}, reason, std::move(result)};
}

}  // namespace setspice::analysis
