#include "analysis/reach/merged/simulated_bands.hpp"

#include <algorithm>

#include "analysis/search/falsifier.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

class BandSimulator {
 public:
  BandSimulator(const SampledSetting& setting, const ExplorationQuery& question)
      : setting_(setting),
        question_(question),
        steps_(setting.sampled.steps()),
        stepper_(setting.sampled),
        records_(4 * question.banded + question.watched.size() + 1) {
    result_.bands = Bands(steps_, ExplorationQuery{question.banded});
    result_.seen.resize(question.watched.size() + 1);
    result_.lowest.assign(setting.sampled.states(), infinity);
    result_.highest.assign(setting.sampled.states(), -infinity);
  }

  void run(const Scenario& scenario) {
    const Matrix& outputs = stepper_.run(setting_.origins.starts, scenario, steps_);
    const std::size_t regions = question_.watched.size();
    for (std::size_t k = 0; k <= steps_ && is_finite(outputs.row(k)); ++k) {
      const Row values = outputs.row(k);
      if (look(regions, question_.absorbers[0].region, values, scenario, k)) {
        stepper_.run(setting_.origins.starts, scenario, k);  // what it would do beyond the limit must not set the scale
        break;
      }
      for (std::size_t r = 0; r < regions; ++r) look(r, question_.watched[r], values, scenario, k);
      for (std::size_t i = 0; i < question_.banded; ++i) {
        result_.bands.low(k, i) = std::min(result_.bands.low(k, i), values[i]);
        result_.bands.high(k, i) = std::max(result_.bands.high(k, i), values[i]);
        for (std::size_t side = 0; side < (k == steps_ ? 4 : 2); ++side) {
          const double sign = side % 2 == 0 ? -1 : 1;
          offer(records_[regions + 1 + 4 * i + side], {sign * values[i], i, sign, k}, scenario);
        }
      }
    }
    for (std::size_t i = 0; i < result_.lowest.size(); ++i) {
      result_.lowest[i] = std::min(result_.lowest[i], stepper_.lowest()[i]);
      result_.highest[i] = std::max(result_.highest[i], stepper_.highest()[i]);
    }
    ++runs_;
  }

  /// Pushes each record holder further, as long as that pays.
  void climb(std::size_t most_runs) {
    most_runs += runs_;
    for (Record& record : records_) {
      if (record.aim.value == -infinity || runs_ >= most_runs) continue;
      const auto simulate = [&](const std::vector<Scenario>& scenarios) {
        for (const Scenario& scenario : scenarios) run(scenario);
        return (runs_ += 2) < most_runs;  // a gradient costs about two runs
      };
      const auto along_gradient = [&](const Scenario& from) {
        const auto& [value, output, sign, step] = record.aim;
        stepper_.run(setting_.origins.starts, from, step);
        return std::vector{stepper_.pushed(setting_.origins.starts, from, output, sign, step)};
      };
      falsify({[&] {
                 return Objective::Best{record.scenario, record.aim.value};
               },
               simulate, [&](const Scenario& scenario) { return setting_.origins.allows(scenario); }, along_gradient},
              {.gradient_rounds = most_runs, .least_gain = 1e-6});
    }
  }

  SimulatedBands finish() {
    for (std::size_t r = 0; r < records_.size(); ++r) {
      if (r < result_.seen.size() && result_.seen[r].step == never)
        result_.seen[r].scenario = records_[r].aim.value > -infinity ? records_[r].scenario : first_;
      if (r < result_.seen.size() || records_[r].aim.value == -infinity) continue;
      if (std::ranges::count(result_.extremes, records_[r].scenario) == 0)
        result_.extremes.push_back(records_[r].scenario);
    }
    return std::move(result_);
  }

  void set_fallback(Scenario scenario) { first_ = std::move(scenario); }

 private:
  /// The greatest of sign * output so far.
  struct Aim {
    double value = -infinity;
    std::size_t output = 0;
    double sign = 1;
    std::size_t step = 0;
  };
  struct Record {
    Aim aim;
    Scenario scenario;
    std::size_t run = never;
  };

  void offer(Record& record, const Aim& aim, const Scenario& scenario) const {
    if (!(aim.value > record.aim.value)) return;
    record.aim = aim;
    if (std::exchange(record.run, runs_) != runs_) record.scenario = scenario;
  }

  bool look(std::size_t index, const Region& region, Row values, const Scenario& scenario, std::size_t step) {
    if (!region.is_open_at(step)) return false;
    const double depth = region.condition.depth(values);
    if (depth > records_[index].aim.value && depth < infinity)
      offer(records_[index], {depth, region.condition.deciding_output(values), -1, step}, scenario);
    const bool meets = region.condition.contains(values);
    if (meets && step < result_.seen[index].step) result_.seen[index] = {scenario, step};
    return meets;
  }

  const SampledSetting& setting_;
  const ExplorationQuery& question_;
  std::size_t steps_;
  SampledSimulator stepper_;
  std::vector<Record> records_;  ///< the regions first
  std::size_t runs_ = 0;
  Scenario first_;
  SimulatedBands result_;
};

double width_over(const Bands& bands, std::size_t signal, std::size_t from) {
  double low = infinity;
  double high = -infinity;
  for (std::size_t k = from; k < bands.pieces.size(); ++k) {
    low = std::min(low, bands.low(k, signal));
    high = std::max(high, bands.high(k, signal));
  }
  return std::max(0.0, high - low);
}

}  // namespace

SimulatedBands simulate_inside(const SampledSetting& setting, const ExplorationQuery& question, const Budget& budget) {
  const SampledSystem& system = setting.sampled;
  const std::size_t cost = (system.schedule().first_substep(system.steps()) + 1) *
                           (system.states() * (system.states() + system.outputs()) + 300);
  const std::size_t count = std::clamp<std::size_t>(400'000'000 / cost, 8, 2000);
  BandSimulator simulation(setting, question);
  const std::vector<Scenario> probes = probe_scenarios(system, setting.origins, count);
  simulation.set_fallback(probes.front());
  for (const Scenario& scenario : probes) {
    simulation.run(scenario);
    if (budget.is_spent()) return simulation.finish();
  }
  simulation.climb(std::max<std::size_t>(count / 2, 40));
  return simulation.finish();
}

double slack_of(const Enclosure& enclosure, const SimulatedBands& inner, std::size_t first) {
  const std::size_t samples = inner.bands.pieces.size();
  if (enclosure.covered < samples) return infinity;
  double worst = 0;
  for (std::size_t i = 0; i < inner.bands.low.columns(); ++i) {
    // What has died away is measured against the signal's whole range.
    const double floor = 0.1 * width_over(inner.bands, i, 0) + 1e-5 * std::abs(inner.bands.high(0, i)) + 1e-300;
    for (const std::size_t from : {first, std::max(first, samples - 1 - samples / 10)}) {
      const double width = width_over(inner.bands, i, from);
      worst = std::max(worst, (width_over(enclosure.bands, i, from) - width) / std::max(width, floor));
    }
  }
  return worst;
}

}  // namespace setspice::analysis
