#include "analysis/deck/idealisations.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "analysis/problem/trajectory_outcome.hpp"
#include "netlist/expression/substitution.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Expr;
using netlist::Specification;

/// An effect that is in proportion to the resistances then shows to within a hundredth.
constexpr double idealness = 100;
/// Other trajectories may feel them more than the one that is replayed, so the margin must be this many times the
/// shift.
constexpr double safety_factor = 2;

/// The times of the impulses through one signal. An infinite one stands for all after the one before.
Vector impulse_times(const netlist::Deck& deck, const mna::Network& network, const std::string& signal, double stop) {
  const auto found = network.impulses().find(signal);
  if (found == network.impulses().end()) return {};
  Vector times;
  if (found->second.by_input) return {0, infinity};
  if (found->second.by_start && deck.rest == netlist::Rest::zero && deck.inits.empty()) times.push_back(0);
  for (const std::size_t drive : found->second.drives) {
    const Drive& own = network.model().drives[drive];
    if (!own.delays.empty() && !own.waveform.jumps(2 * stop).empty()) return {0, infinity};
    for (const double time : network.model().drives[drive].waveform.jumps(stop)) times.push_back(time);
  }
  std::ranges::sort(times);
  return times;
}

std::optional<double> first_within(const Vector& times, Window window) {
  const auto next = std::ranges::lower_bound(times, window.from);
  if (next != times.end() && *next == infinity) return window.from;
  return next != times.end() && *next <= window.to ? std::optional(*next) : std::nullopt;
}

class Impulses {
 public:
  Impulses(const Binding& binding, const mna::Network& network, double stop)
      : binding_(binding), network_(network), stop_(stop) {}

  Vector times_in(const Expr& expression) const {
    std::set<std::string> signals;
    collect_signals(expression, signals);
    Vector all;
    for (const std::string& signal : signals) {
      for (const double time : impulse_times(binding_.deck(), network_, signal, stop_)) all.push_back(time);
    }
    std::ranges::sort(all);
    return all;
  }

  /// One that only adds to what is found, as in `always`, leaves a violation as it is.
  void record(const Expr& expression, Window window, const std::string& subject, bool spoils_witness) const {
    const auto time = first_within(times_in(expression), window);
    if (!time) return;
    binding_.record(
        {fmt::format("a jump across a capacitor or through an inductor drives an impulse at {:g} s, which is left out",
                     *time),
         "give the source a resistance or an edge that takes time, or start the window after it", false, subject,
         spoils_witness});
  }

  void record(const Specification& one) const {
    record(one.truth, {one.from, one.to}, subject_of(one), one.quantifier == Specification::Quantifier::eventually);
    for (const netlist::Measure& measure : binding_.deck().measures) {
      const auto time_of = [](const std::optional<netlist::Moment>& moment, double otherwise) {
        return moment && moment->at ? moment->at->constant().value_or(otherwise) : otherwise;
      };
      if (one.truth.find_signal("#" + measure.name) == "#" + measure.name)
        record(measure.value,
               {time_of(measure.moment, time_of(measure.from, 0)), time_of(measure.moment, time_of(measure.to, stop_))},
               subject_of(one), true);
    }
  }

 private:
  const Binding& binding_;
  const mna::Network& network_;
  double stop_;
};

std::optional<TrajectoryOutcome> replay(const Model& model, const RobustProblem& problem,
                                        const Trajectory::Setup& setup, const Budget& budget) try {
  const Model own = with_tolerances(model, setup.states);
  const System system(own, problem.sampled.circuit.outputs);
  Trajectory trajectory(system, setup, budget);
  return trajectory.failure().empty() ? std::optional(TrajectoryOutcome(problem, trajectory)) : std::nullopt;
} catch (const Refusal&) {
  return {};
}

void record_ideal_switches(const Binding& binding) {
  std::vector<std::string> names;
  for (const netlist::Element& element : binding.deck().circuit.elements) {
    if (is_ideal_switch(element)) names.push_back(element.name);
  }
  if (names.empty()) return;
  binding.record({fmt::format("the resistance of {} when closed, which is 1 nohm for RON=0, is a part of the circuit",
                              netlist::list_of(names)),
                  {},
                  true});
}

std::string resistances_of(const mna::Network& network) {
  return fmt::format("the resistance that setspice added to {}", netlist::list_of(network.padded()));
}

}  // namespace

bool is_ideal_switch(const netlist::Element& element) {
  constexpr double least_real_resistance = 1e-6;
  if (const auto* latch = std::get_if<netlist::HystereticSwitch>(&element.part))
    return latch->on_resistance < least_real_resistance;
  const auto* resistor = std::get_if<netlist::Resistor>(&element.part);
  return resistor != nullptr && resistor->resistance.op() == Expr::Op::select &&
         std::ranges::any_of(std::span(resistor->resistance.operands()).subspan(1),
                             [](const Expr& value) { return value.constant().value_or(1) < least_real_resistance; });
}

void refuse_input_impulses(const mna::Network& network, const Expr& expression, netlist::Position position) {
  for (const auto& [signal, impulse] : network.impulses()) {
    if (!impulse.by_input || expression.find_signal(signal) != signal) continue;
    throw netlist::Error(
        position, "this is about a signal that is unbounded, since a jump of an input drives an impulse through it",
        "give the source a resistance, or use .tol for a value that does not change");
  }
}

void record_impulses(const Binding& binding, const mna::Network& network, const std::vector<ReportedSignal>& shown,
                     netlist::Position position, RobustResult& result) {
  if (network.impulses().empty()) return;
  const double step = result.facts.step;
  const Impulses impulses(binding, network, step * static_cast<double>(result.facts.steps));
  for (const auto* list : {&result.assertions, &result.targets}) {
    for (const Specification& one : *list) impulses.record(one);
  }
  for (const netlist::Requirement& limit : binding.deck().limits) impulses.record(limit.truth, {0, infinity}, {}, true);

  Robustness& answer = result.answer;
  for (std::size_t i = 0; i < shown.size(); ++i) {
    const Vector times = shown[i].state ? Vector{} : impulses.times_in(shown[i].value);
    if (times.empty()) continue;
    const bool is_always = times == Vector{0, infinity};
    binding.diagnostics().warn(position,
                               fmt::format("{} is unbounded, since a jump of {} drives an impulse through it",
                                           shown[i].name, is_always ? "an input" : "a source"),
                               is_always ? "use .tol for a value that does not change"
                                         : "give the source a resistance, or an edge that takes time");
    const auto open = [&](Matrix& low, Matrix& high) {
      for (std::size_t k = 0; k < low.rows(); ++k) {
        if (first_within(times, {step * static_cast<double>(k), step * static_cast<double>(k + 1)}))
          std::tie(low(k, i), high(k, i)) = std::pair(-infinity, infinity);
      }
    };
    if (is_always) open(answer.bands.low, answer.bands.high);
    if (answer.tightness) open(answer.tightness->between_low, answer.tightness->between_high);
  }
  for (std::size_t m = 0; m < result.measured.size(); ++m) {
    const auto card = std::ranges::find(binding.deck().measures, result.measured[m].name, &netlist::Measure::name);
    const double from = card->from && card->from->at ? card->from->at->constant().value_or(0) : 0;
    if (!card->moment && first_within(impulses.times_in(card->value), {from, infinity}))
      answer.measures[m].bounds = Interval::all();
  }
}

void record_added_resistances(const Binding& binding, const mna::Network& network) {
  record_ideal_switches(binding);
  if (!network.padded().empty()) binding.record({resistances_of(network) + " is a part of the circuit", {}, true});
}

void check_added_resistances(const Binding& binding, const mna::Network& network, const RobustProblem& problem,
                             const RobustResult& result) {
  if (network.padded().empty() || (result.assertions.empty() && result.targets.empty()))
    return record_added_resistances(binding, network);
  record_ideal_switches(binding);
  const mna::Network ideal = binding.more_ideal_network_of(binding.uncertain(), idealness);
  const Start& first = problem.sampled.starts.front();
  const Trajectory::Setup central{first.set.c,
                                  carried_over(*problem.sampled.fitted.model, first.segments, network.model()),
                                  problem.sampled.end(),
                                  problem.sampled.step,
                                  {},
                                  first.guess};
  const auto check = [&](const Specification& one, Trajectory::Setup setup, bool has_witness,
                         std::optional<double> margin, const auto& visit) {
    setup.stop = central.stop;
    const auto own = replay(network.model(), problem, setup, binding.budget());
    const auto other = replay(ideal.model(), problem, setup, binding.budget());
    const std::string remedy = "put the part's real resistance there";
    if (!own || !other)
      return binding.record({fmt::format("the effect of {} could not be measured", resistances_of(network)), remedy,
                             false, subject_of(one)});
    const double depth = visit(*own).depth;
    const double shift = depth == visit(*other).depth ? 0 : std::abs(visit(*other).depth - depth);
    const bool confirms_witness = has_witness && visit(*own).meets == visit(*other).meets;
    const bool decides = !confirms_witness && (has_witness || safety_factor * shift > std::abs(margin.value_or(depth)));
    binding.record({decides ? fmt::format("{} moves the margin by {:.2g} on the nearest trajectory",
                                          resistances_of(network), shift)
                            : fmt::format("{} does not change the verdict, as it does not on the nearest trajectory",
                                          resistances_of(network)),
                    remedy, !decides, subject_of(one), true});
  };
  for (std::size_t c = 0; c < result.assertions.size(); ++c) {
    const Decision& decision = result.answer.decisions[c];
    if (decision.verdict != Verdict::undecided)
      check(result.assertions[c], decision.closest.value_or(central), decision.witness.has_value(), decision.margin,
            [c](const TrajectoryOutcome& answers) { return answers.properties[c]; });
  }
  for (std::size_t t = 0; t < result.targets.size(); ++t) {
    const TargetReachability& reach = result.answer.targets[t];
    if (reach.reachable != Reachable::undecided)
      check(result.targets[t], reach.witness ? reach.witness->setup : central, reach.witness.has_value(), {},
            [t](const TrajectoryOutcome& answers) { return answers.regions[1 + t]; });
  }
}

}  // namespace setspice::analysis
