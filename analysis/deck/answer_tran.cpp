#include <fmt/core.h>

#include <algorithm>

#include "analysis/deck/binding.hpp"
#include "analysis/deck/measurements.hpp"
#include "analysis/deck/plot_data.hpp"
#include "analysis/deck/starts.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The centre of its box, if that is in the set.
Vector middle_of(const InitialSet& set) {
  Vector centre(set.dimension());
  if (!set.cuts.contains(centre)) std::ranges::copy(sample_unknowns(set, 1).row(0), centre.begin());
  return centre;
}

Trajectory::Setup starting_point(const Binding& binding, const netlist::TranCard& card, netlist::Position position,
                                 bool& is_at_op) {
  const Model& model = binding.network().model();
  if (model.is_discrete) {
    const Start start = make_starts(binding, binding.deck(), binding.network(), binding.network()).front();
    return {start.set.state_at(middle_of(start.set)), start.segments};
  }
  const Vector guess = given_guess(binding.deck(), binding.network());
  const auto point = card.uic ? std::nullopt : find_starting_point(model, guess, binding.budget());
  is_at_op = point.has_value();
  if (point) return {.states = point->states(model), .segments = point->modes.front(), .guess = point->values()};
  if (!card.uic) {
    const auto jumping = std::ranges::find_if(model.selectors, &Selector::jumps);
    if (jumping == model.selectors.end() || !DcNetwork(model, Bias::initial).is_consistent()) {
      throw netlist::Error(
          {}, "the circuit has no DC operating point for the transient to start from",
          "a source may be across an inductor, or charge a capacitor for ever; add uic to start from rest");
    }
    binding.diagnostics().warn(
        position,
        fmt::format("no state of {} gives a DC operating point, so the transient starts as with uic", jumping->name()));
  }
  return {.states = binding.network().given_start(), .segments = model.default_segments(), .guess = guess};
}

void warn_of_assumptions(Trajectory& trajectory, std::size_t first_output, netlist::Position position,
                         netlist::Diagnostics& diagnostics) {
  for (const Arc& arc : trajectory.arcs()) {
    const Row excesses = trajectory.outputs(arc, arc.start).subspan(first_output);
    if (std::ranges::none_of(excesses, [](double excess) { return excess > 1e-12; })) continue;
    return diagnostics.warn(
        position, fmt::format("at {:g} s the trajectory leaves the model's bounds, modes or MUST", arc.start));
  }
}

NamedSegments open_choices(const System& system, const Segments& segments) {
  NamedSegments chosen;
  for (std::size_t s = 0; s < segments.size(); ++s) {
    const Selector& selector = system.model().selectors[s];
    if (system.structure().remembered[s] && !selector.start)
      chosen.emplace_back(selector.name(), selector.members[0].labels[segments[s]]);
  }
  return chosen;
}

}  // namespace

AnalysisResult answer(Binding& binding, const netlist::TranCard& card, netlist::Position position,
                      Results& /*results*/) {
  if (binding.is_sparse(netlist::Simulation::tran)) return answer_sparse(binding, card, position);
  bool starts_at_op = false;
  Trajectory::Setup start = starting_point(binding, card, position, starts_at_op);
  AnalysisResult result = answer_from(binding, card, std::move(start), position);
  std::get<TranResult>(result.result).starts_at_op = starts_at_op;
  return result;
}

AnalysisResult answer_from(Binding& binding, const netlist::TranCard& card, Trajectory::Setup start,
                           netlist::Position position) {
  const netlist::Deck& deck = binding.deck();
  const mna::Network& network = binding.network();
  ReportedSignals shown;
  if (deck.prints.empty() || deck.prints_everything) {
    shown.add_usual(network);
  } else if (network.model().states.size() <= max_shown_states) {
    shown.add_states(network.model());
  }
  shown.add_probes(deck.prints);
  binding.budget().require(8 * (card.stop - card.start) / card.step * static_cast<double>(shown.all().size() + 1),
                           "the printed signals");

  OutputCollector collector(network);
  std::vector<OutputFunction> output_functions;
  for (const ReportedSignal& signal : shown.all())
    output_functions.push_back(signal.state ? collector.output_function(signal.form(network))
                                            : collector.output_function(signal.value));
  const Measurements measurements(deck.measures, collector);
  std::vector<Form> outputs = collector.outputs();
  outputs.insert(outputs.end(), network.assumptions().begin(), network.assumptions().end());
  const System system(network.model(), outputs);
  if (start.period == 0) start.states = after_first_jumps(system, start.states);
  start.stop = card.stop;
  start.pace = deck.machine
                   ? card.step
                   : std::min({card.step, card.stop, network.model().laws.empty() ? card.step : card.max_step});
  Trajectory trajectory(system, start, binding.budget());

  TranResult result{shown.names(), print(trajectory, output_functions, card.start, card.step, binding.budget())};
  constexpr double straightness = 1e-3;
  if (!card.names_step && !deck.machine && !binding.budget().is_spent())
    result.printed = merged(result.printed, draw(trajectory, output_functions, card.start, straightness));
  result.events = trajectory.events();
  std::erase_if(result.events,
                [&](const Event& event) { return event.time < card.start || event.element.starts_with('#'); });
  result.is_discrete = deck.machine.has_value();
  if (!network.assumptions().empty())
    warn_of_assumptions(trajectory, collector.outputs().size(), position, binding.diagnostics());
  if (!deck.machine && start.period == 0)
    result.chosen = open_choices(system, trajectory.arcs().front().mode->segments);
  const bool is_printed =
      deck.machine || (!result.printed.time.empty() && result.printed.time.back() >= trajectory.end());
  const std::string reason =
      !trajectory.failure().empty() || is_printed ? trajectory.failure() : binding.budget().reason();
  if (!trajectory.chattering().empty()) {
    binding.diagnostics().warn(position,
                               fmt::format("{} would switch without end, so each choice is held for {:g} s",
                                           netlist::list_of(trajectory.chattering()), trajectory.dwell()),
                               "hysteresis or a finite gain makes it exact");
  }
  if (binding.wants_pictures() && !binding.budget().is_spent())
    result.drawn = draw(trajectory, output_functions, card.start);
  result.measures = measurements.take(trajectory, {card.start, card.stop}, binding.diagnostics());
  return {{},
          reason,
          std::move(result),
          binding.wants_pictures() ? equations_of(network.model(), trajectory.modes()) : Equations{}};
}

}  // namespace setspice::analysis
