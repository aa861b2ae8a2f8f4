#include <fmt/core.h>

#include <algorithm>

#include "setspice/analysis/deck/binding.hpp"
#include "setspice/analysis/deck/measurements.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

Trajectory::Setup starting_point(const Binding& binding, const netlist::TranCard& card) {
  const mna::Network& network = binding.network();
  const Model& model = network.model();
  if (card.uic) return {network.given_start(), model.default_segments()};
  std::optional<DcPoint> point = find_starting_point(model, binding.budget());
  if (!point && !model.laws.empty()) {
    const DcSolutions found = solve_dc(binding, binding.deck(), network, Bias::initial).found;
    if (!found.solutions.empty()) point = found.solutions.front().point;
  }
  if (!point) {
    throw netlist::Error(
        {}, "the circuit has no DC operating point for the transient to start from",
        "a source may be across an inductor, or charge a capacitor for ever; add uic to start from rest");
  }
  return {point->states(model), point->modes.front()};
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
  const netlist::Deck& deck = binding.deck();
  const mna::Network& network = binding.network();
  ShownList shown;
  if (deck.prints.empty() || deck.prints_everything) {
    shown.add_usual(network);
  } else if (network.model().states.size() <= max_shown_states) {
    shown.add_states(network.model());
  }
  shown.add_probes(deck.prints);
  binding.budget().require(8 * (card.stop - card.start) / card.step * static_cast<double>(shown.all().size() + 1),
                           "the printed signals");

  Instruments instruments(network);
  std::vector<Gauge> gauges;
  for (const Shown& signal : shown.all())
    gauges.push_back(signal.state ? instruments.gauge(signal.form(network)) : instruments.gauge(signal.value));
  const Measurements measurements(deck.measures, instruments);
  const System system(network.model(), instruments.outputs());
  Trajectory::Setup setup = starting_point(binding, card);
  setup = {after_first_jumps(system, setup.states), setup.segments, card.stop, std::min(card.step, card.stop)};
  Trajectory trajectory(system, setup, binding.budget());

  TranResult result{shown.names(), print(trajectory, gauges, card.start, card.step, binding.budget())};
  result.events = trajectory.events();
  std::erase_if(result.events, [&](const Event& event) { return event.time < card.start; });
  result.starts_at_op = !card.uic;
  result.chosen = open_choices(system, trajectory.arcs().front().mode->segments);
  const bool is_printed = !result.printed.time.empty() && result.printed.time.back() >= trajectory.end();
  const std::string reason =
      !trajectory.failure().empty() || is_printed ? trajectory.failure() : binding.budget().reason();
  if (!trajectory.chattering().empty()) {
    binding.diagnostics().warn(position,
                               fmt::format("{} would switch without end, so each choice is held for {:g} s",
                                           netlist::list_of(trajectory.chattering()), trajectory.dwell()),
                               "hysteresis or a finite gain makes it exact");
  }
  if (binding.wants_pictures() && !binding.budget().is_spent()) result.drawn = draw(trajectory, gauges, card.start);
  result.measures = measurements.take(trajectory, {card.start, card.stop}, binding.diagnostics());
  return {{}, reason, std::move(result)};
}

}  // namespace setspice::analysis
