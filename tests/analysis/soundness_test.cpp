#include <fmt/core.h>

#include "analysis/deck/starts.hpp"
#include "analysis/reach/merged/box_merging.hpp"
#include "analysis/reach/merged/convex.hpp"
#include "support/decks.hpp"
#include "support/random_circuit.hpp"

namespace setspice::test {
namespace {

using pwa::Vector;

constexpr double step = 0.2;
/// Of the test's own integration.
constexpr double accuracy = 1e-6;

/// A random circuit with a random box of starts, some of whose sides have no width.
struct Simulation {
  RandomCircuit circuit;
  Vector lowest;
  Vector highest;
  double reach;  ///< of the input

  Simulation(unsigned seed, std::size_t nodes, bool has_input)
      : circuit(seed, nodes, 1 + seed % 3), reach(has_input ? 0.4 : 0) {
    for (std::size_t i = 0; i < circuit.states().size(); ++i) {
      lowest.push_back(circuit.uniform(-1.5, 0));
      highest.push_back(lowest.back() + (i == 0 || circuit.uniform(0, 1) < 0.8 ? circuit.uniform(0.5, 2) : 0));
    }
  }

  std::string cards() const {
    std::string text = circuit.cards() + (reach > 0 ? fmt::format(".input I1=+-{}\n", reach) : "");
    for (std::size_t i = 0; i < lowest.size(); ++i)
      text += fmt::format(".init {}=[{},{}]\n", circuit.states()[i], lowest[i], highest[i]);
    return text;
  }

  /// The most by which any of some trajectories escapes the bands, and the least by which they stay inside them.
  std::pair<double, double> escape(const Bands& bands, const std::vector<std::string>& signals, std::size_t samples) {
    std::pair<double, double> result{-pwa::infinity, pwa::infinity};
    for (int run = 0; run < 40; ++run) {
      const auto draw = [&](double from, double to) {
        return run % 2 == 0 ? circuit.uniform(from, to) : circuit.uniform(0, 1) < 0.5 ? from : to;
      };
      RandomCircuit::State x;
      for (std::size_t i = 0; i < lowest.size(); ++i) x.push_back(draw(lowest[i], highest[i]));
      double input = draw(-reach, reach);
      for (std::size_t k = 0; k < samples; ++k) {
        for (std::size_t i = 0; i < x.size(); ++i) {
          const std::size_t column = index_of(signals, circuit.states()[i]);
          const double beyond = std::max(bands.low(k, column) - x[i], x[i] - bands.high(k, column));
          result = {std::max(result.first, beyond),
                    k + 1 == samples ? std::min(result.second, -beyond) : result.second};
        }
        if (k % (1 + run % 7) == 0) input = draw(-reach, reach);
        x = circuit.step(x, input, step);
      }
    }
    return result;
  }
};

/// Calls `check` with the enclosure of each way of merging, from the first step on.
void for_each_merging(const Simulation& trial, std::size_t steps,
                      const std::function<void(const Enclosure&, const std::vector<std::string>&)>& check) {
  const Budget budget;
  netlist::Diagnostics diagnostics;
  const netlist::ParsedDeck parsed("deck.cir", "A test\n" + trial.cards(), {}, diagnostics);
  Binding binding(parsed, {}, elaborate(parsed, {}, diagnostics), diagnostics, budget, false);
  const netlist::Deck& deck = binding.uncertain();
  const mna::Network network = binding.network_of(deck);
  ReachProblem problem{{&network.model()},        {}, 0, 0, make_starts(binding, deck, network, network),
                       make_inputs(deck, network)};
  std::vector<std::string> signals;
  for (const pwa::State& state : network.model().states) {
    signals.push_back(state.name);
    problem.fitted.outputs.push_back(pwa::Form::of(state.variable));
  }
  problem.circuit = problem.fitted;
  problem.step = step;
  problem.steps = steps;
  const SampledSetting setting(problem, budget);
  const MergeStart merge_start;
  MergeTask task{setting.sampled,
                 setting.origins,
                 merge_start,
                 budget,
                 {signals.size()},
                 Vector(signals.size()),
                 Vector(signals.size(), 3.0)};
  task.question.tabulates = true;
  check(enclose_in_hulls(task, 4), signals);
  check(enclose_in_boxes(task, 1), signals);
  check(enclose_by_relaxation(task), signals);
  if (signals.size() <= 4) check(BoxMerging(task, {12, trial.reach > 0 ? 1U : 4U, 100'000'000}).enclosure(), signals);
}

}  // namespace

TEST_CASE("On random circuits, every trajectory lies inside the exact bounds, and some come near them") {
  for (unsigned seed = 1; seed <= 40; ++seed) {
    Simulation trial(seed, 1 + seed % 5, seed % 3 == 0);
    const std::size_t steps = trial.reach > 0 || seed % 5 > 2 ? 4 : 12;
    INFO(trial.cards());
    const RobustResult result =
        robust(trial.cards() + fmt::format(".robust {} {} method=exact", step, step * static_cast<double>(steps)));
    REQUIRE(result.answer.exact_samples == steps + 1);
    const auto [beyond, inside] = trial.escape(result.answer.bands, result.facts.signals, steps + 1);
    CHECK(beyond < accuracy);
    CHECK(inside < 0.1);
  }
}

TEST_CASE("On random circuits, every trajectory lies inside each kind of merged set") {
  constexpr std::size_t steps = 24;
  std::size_t whole = 0;
  for (unsigned seed = 1; seed <= 12; ++seed) {
    Simulation trial(seed, 1 + seed % 3, seed % 2 == 0);
    INFO(trial.cards());
    for_each_merging(trial, steps, [&](const Enclosure& enclosure, const std::vector<std::string>& signals) {
      whole += enclosure.covered > steps ? 1 : 0;
      CHECK(trial.escape(enclosure.bands, signals, enclosure.covered).first < accuracy);
    });
  }
  CHECK(whole >= 40);
}

TEST_CASE("On random circuits with inputs and long horizons, every method bounds every trajectory") {
  for (unsigned seed = 1; seed <= 4; ++seed) {
    Simulation trial(seed, 1 + seed / 4, true);
    INFO(trial.cards());
    for (const char* method : {"auto", "boxes"}) {
      const RobustResult result = robust(trial.cards() + fmt::format(".robust {} 20 method={}", step, method));
      REQUIRE(result.answer.covered == 101);
      CHECK(trial.escape(result.answer.bands, result.facts.signals, 101).first < accuracy);
    }
  }
}

TEST_CASE("A part of a safe initial set is never called violated") {
  for (unsigned seed = 1; seed <= 10; ++seed) {
    Simulation trial(seed, 1 + seed % 2, seed % 2 == 0);
    const double margin = robust(trial.cards() + ".robust 0.2 1 time=sampled\n.assert a always v(n0) <= 9")
                              .answer.decisions[0]
                              .margin.value();
    const std::string property = fmt::format(".assert a always v(n0) <= {}\n", 9.05 - margin);
    INFO(trial.cards() + property);
    REQUIRE(robust(trial.cards() + property + ".robust 0.2 1 time=sampled").answer.decisions[0].verdict ==
            Verdict::holds);
    for (const char* method : {"exact", "boxes"}) {
      for (std::size_t i = 0; i < trial.lowest.size(); ++i)
        trial.lowest[i] = trial.circuit.uniform(trial.lowest[i], trial.highest[i]);
      CHECK(robust(trial.cards() + property + ".robust 0.2 1 method=" + method).answer.decisions[0].verdict !=
            Verdict::violated);
    }
  }
}

}  // namespace setspice::test
