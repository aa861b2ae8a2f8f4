// .op and .tran on the sparse equations.

#include <algorithm>

#include "analysis/dc/rest_search.hpp"
#include "analysis/deck/measurements.hpp"
#include "analysis/deck/swept_circuit.hpp"
#include "analysis/sweep/time_sweep.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Simulation;

RestPoint start_of(const SweptCircuit& circuit, const netlist::TranCard& card, const Budget& budget) {
  const std::optional<RestPoint> start =
      card.uic ? starting_state(circuit.equations(), circuit.guess(),
                                initial_storages(circuit.deck().circuit, circuit.stamps()),
                                1e-9 * std::min(card.step, card.stop))
               : starting_rest(circuit.equations(), circuit.guess(), budget);
  if (start) return *start;
  if (card.uic) circuit.fail("no start was found that agrees with the initial conditions", "leave out uic");
  circuit.fail("no DC operating point was found for the transient to start from",
               "a .nodeset may help; or add uic to start from rest");
}

/// Beside what is printed, results have the deck's own states, if there are few.
std::vector<mna::Storage> shown_storages(const SweptCircuit& circuit) {
  if (circuit.deck().prints.empty() || circuit.deck().prints_everything) return {};
  std::vector<mna::Storage> storages = circuit.stamps().storages;
  std::erase_if(storages, [&](const mna::Storage& storage) {
    return std::holds_alternative<netlist::StoredLaw>(circuit.deck().circuit.elements[storage.element].part);
  });
  return storages.size() <= max_shown_states ? storages : std::vector<mna::Storage>{};
}

/// The multiples of the step, and the corners.
Vector print_times(const SteppedTrajectory& trajectory, const netlist::TranCard& card) {
  const double end = trajectory.times.back();
  Vector times = card.names_step ? trajectory.corners : trajectory.times_in_parts(card.start, 1);
  times.insert(times.end(), {card.start, end});
  for (double k = std::ceil(card.start / card.step); k * card.step < end; ++k) times.push_back(k * card.step);
  std::erase_if(times, [&](double time) { return time < card.start || time > end; });
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end(), [](double a, double b) { return b - a <= 1e-14 * b; }),
              times.end());
  return times;
}

/// The first `count` observables, finely enough for the trapezoidal rule.
SweptValues for_measures(const SteppedTrajectory& trajectory, double from, std::size_t count) {
  constexpr int parts = 8;
  SweptValues swept{trajectory.times_in_parts(from, parts)};
  swept.values = Matrix(swept.points.size(), count);
  for (std::size_t k = 0; k < swept.points.size(); ++k)
    std::ranges::copy(trajectory.at(swept.points[k], count), swept.values.row(k).begin());
  swept.between = [&trajectory, count](std::size_t /*step*/, double time) { return trajectory.at(time, count); };
  return swept;
}

}  // namespace

AnalysisResult answer_sparse(Binding& binding, const netlist::OpCard& /*card*/, netlist::Position position) {
  SweptCircuit circuit(binding, Simulation::op, {}, false, position);
  std::vector<std::pair<std::string, SweptQuantity>> signals;
  for (const netlist::Expr& signal : mna::usual_signals(circuit.deck().circuit, circuit.stamps().nodes))
    signals.emplace_back(signal.name(), circuit.quantity(signal));
  for (const netlist::Probe& probe : circuit.shown(false)) {
    if (std::ranges::none_of(signals, [&](const auto& signal) { return signal.first == probe.name; }))
      signals.emplace_back(probe.name, circuit.quantity(probe.value));
  }
  OpResult result{.is_exhaustive = false};
  for (const RestPoint& point :
       search_rests(circuit.equations(), circuit.guess(), node_voltages(circuit.stamps()), binding.budget())) {
    const Vector observed = levels_at(circuit.observables(), point);
    NamedValues values;
    for (const auto& [name, quantity] : signals) values.emplace_back(name, quantity(observed));
    result.solutions.push_back({std::move(values), judge_rest(circuit.equations(), point)});
  }
  if (result.solutions.empty())
    circuit.fail("no DC operating point was found", "a source may be across an inductor; else a .nodeset may help");
  return {{}, binding.budget().is_spent() ? binding.budget().reason() : "", std::move(result)};
}

AnalysisResult answer_sparse(Binding& binding, const netlist::TranCard& card, netlist::Position position) {
  SweptCircuit circuit(binding, Simulation::tran, {}, false, position);
  const std::vector<SweepMeasure> measures = circuit.measures();
  const std::size_t measured = circuit.observables().size();
  TranResult result{.starts_at_op = !card.uic};
  std::vector<SweptQuantity> signals;
  std::set<std::string> known;
  for (const mna::Storage& storage : shown_storages(circuit)) {
    if (!known.insert(storage.name).second) continue;
    result.signals.push_back(storage.name);
    signals.push_back(circuit.quantity(storage));
  }
  for (const netlist::Probe& probe : circuit.shown(false)) {
    if (!known.insert(probe.name).second) continue;
    result.signals.push_back(probe.name);
    signals.push_back(circuit.quantity(probe.value));
  }
  binding.budget().require(8 * (card.stop - card.start) / card.step * static_cast<double>(signals.size() + 1),
                           "the printed signals");

  const SteppedTrajectory trajectory =
      sweep_time(circuit.equations(), {card.stop, card.max_step, node_voltages(circuit.stamps())},
                 start_of(circuit, card, binding.budget()), circuit.observables(), binding.budget());
  result.printed = trajectory.waveforms(print_times(trajectory, card), signals);
  if (binding.wants_pictures()) result.drawn = trajectory.waveforms(trajectory.times_in_parts(card.start, 2), signals);
  std::ranges::copy_if(trajectory.events, std::back_inserter(result.events),
                       [&](const Event& event) { return event.time >= card.start && !event.element.starts_with('#'); });

  const bool can_measure = trajectory.failure.empty() && !measures.empty();
  const SweptValues swept = can_measure ? for_measures(trajectory, card.start, measured) : SweptValues{};
  SweepMeasurer measurer(swept, circuit.observables(), true);
  for (std::size_t m = 0; m < measures.size(); ++m) {
    const netlist::Measure& own = circuit.questions().measures[m];
    const double value = can_measure ? measurer.take(measures[m]).value : NAN;
    result.measures.emplace_back(own.name, std::isfinite(value) ? std::optional(value) : std::nullopt);
    if (!std::isfinite(value)) warn_of_no_value(own, "run", binding.diagnostics());
  }
  return {{}, trajectory.failure, std::move(result)};
}

}  // namespace setspice::analysis
