#include <fmt/core.h>

#include "support/decks.hpp"
#include "support/random_circuit.hpp"

namespace setspice::test {
namespace {

constexpr double step = 0.25;
constexpr std::size_t steps = 10;
constexpr std::size_t parts = 100;  ///< of a step, in the test's own integration
constexpr double integration_error = 5e-6;

/// A random circuit with a box of starts, tolerances and perhaps an input. The seed's digits choose its kind.
class Simulation {
 public:
  explicit Simulation(unsigned seed)
      : circuit_(seed, 1 + seed % 3, seed % 4 / 2), reach_(seed % 5 < 2 ? 0.15 : 0), has_switch_(seed % 7 < 3) {
    if (seed % 2 == 1) circuit_.add_smooth_law();
    if (has_switch_) circuit_.add_switch();
    for (std::size_t i = 0; i < circuit_.states().size(); ++i) {
      const double low = circuit_.uniform(-1.2, 1);
      starts_.push_back({low, low + (i < 2 ? circuit_.uniform(0.05, 0.3) : 0)});
    }
    tolerances_.resize(circuit_.components().size());
    for (int k = 0; k < 2; ++k)
      tolerances_[static_cast<std::size_t>(circuit_.uniform(0, 1) * static_cast<double>(tolerances_.size()))] =
          circuit_.uniform(0.02, 0.2);
  }

  /// Whether tight bounds may take long.
  bool is_hard() const { return reach_ > 0 || has_switch_; }

  std::string cards() {
    std::string text = circuit_.cards("0.3") + (reach_ > 0 ? fmt::format(".input I1=+-{}\n", reach_) : "");
    for (std::size_t i = 0; i < starts_.size(); ++i)
      text += fmt::format(".init {}=[{},{}]\n", circuit_.states()[i], starts_[i].low, starts_[i].high);
    for (std::size_t j = 0; j < tolerances_.size(); ++j)
      text +=
          tolerances_[j] > 0 ? fmt::format(".tol {}={}%\n", circuit_.components()[j].first, 100 * tolerances_[j]) : "";
    return text;
  }

  /// The most by which any of some trajectories is beyond the raw bounds. Without `is_dense`, they are the sampled
  /// model's.
  double escape(const RobustResult& result, bool is_dense) {
    double worst = -pwa::infinity;
    for (int run = 0; run < 60; ++run) {
      const auto draw = [&] { return run % 3 == 0 ? circuit_.uniform(-1, 1) : circuit_.uniform(0, 1) < 0.5 ? -1 : 1; };
      RandomCircuit::State x;
      for (const pwa::Interval& start : starts_) x.push_back(start.centre() + start.radius() * draw());
      RandomCircuit built = circuit_;
      for (std::size_t j = 0; j < tolerances_.size(); ++j) *built.components()[j].second *= 1 + tolerances_[j] * draw();
      const std::size_t hold = std::size_t{1} << (run % 11);
      double source = 0;
      for (std::size_t k = 0; k + parts < result.answer.covered * parts; k += is_dense ? 1 : parts) {
        if (k % hold == 0) source = 0.3 + reach_ * draw();
        x = is_dense ? built.flow(x, source, step / parts) : built.step(x, source, step);
        if (is_dense) worst = std::max(worst, beyond(result, 2 * (k / parts) + 1, x));
        if (!is_dense || (k + 1) % parts == 0) worst = std::max(worst, beyond(result, 2 * (k / parts + 1), x));
      }
    }
    return worst;
  }

 private:
  double beyond(const RobustResult& result, std::size_t slot, const RandomCircuit::State& x) const {
    double worst = -pwa::infinity;
    for (std::size_t i = 0; i < x.size(); ++i) {
      const pwa::Interval bound = raw_bound(result, slot, index_of(result.facts.signals, circuit_.states()[i]));
      worst = std::max({worst, bound.low - x[i], x[i] - bound.high});
    }
    return worst;
  }

  RandomCircuit circuit_;
  double reach_;  ///< of the input
  bool has_switch_;
  std::vector<pwa::Interval> starts_;
  pwa::Vector tolerances_;  ///< as shares, for each component
};

/// Returns why the result is incomplete, if it is. What it does bound must be right all the same.
std::string check_trial(unsigned seed, bool is_dense, const Request& request = {}) {
  Simulation trial(seed);
  const std::string cards = trial.cards() + fmt::format(".robust {} {} time={} accuracy={}%", step, step * steps,
                                                        is_dense ? "dense" : "sampled", trial.is_hard() ? 100 : 5);
  INFO("seed " << seed << "\n" << cards);
  const auto result = first<RobustResult>(run(cards, request));
  CHECK_THAT(result.answer.reason, !has("leaves the enclosure"));
  const double escape = trial.escape(result, is_dense);
  CHECK(escape < integration_error);
  CHECK((trial.is_hard() || escape > -0.01));
  return result.answer.reason;
}

/// Those at which a set splits between two classifications, or grazes a switch. They are left to the long test.
bool takes_long(unsigned seed) { return seed <= 2 || seed == 31 || seed == 35; }

}  // namespace

TEST_CASE("On random circuits, tolerances and inputs, no trajectory leaves the dense bounds at any instant") {
  for (unsigned seed = 1; seed <= 42; ++seed) {
    if (!takes_long(seed)) CHECK(check_trial(seed, true).empty());
  }
}

TEST_CASE("On random circuits, tolerances and inputs, no sample leaves the sampled bounds") {
  for (unsigned seed = 10; seed <= 42; seed += 2) {
    if (seed % 7 >= 3) CHECK(check_trial(seed, false).empty());  // those without a smooth law or a switch
  }
}

TEST_CASE("On many more random circuits, no trajectory leaves the bounds", "[.long]") {
  const unsigned seed = GENERATE(range(1U, 600U));
  check_trial(seed, true, {.limits = {.seconds = 4}});
  if (seed % 2 == 0 && seed % 7 >= 3) check_trial(seed, false, {.limits = {.seconds = 4}});
}

}  // namespace setspice::test
