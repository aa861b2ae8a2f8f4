#include "analysis/reach/sampled/replay.hpp"

#include <algorithm>
#include <random>

#include "analysis/reach/sampled/start_set.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {

using namespace pwa;

Replayer::Replayer(const SampledSystem& sampled, const std::vector<Start>& starts, const System& circuit,
                   Condition infeasible, const Budget& budget)
    : sampled_(&sampled), starts_(&starts), circuit_(&circuit), infeasible_(std::move(infeasible)), budget_(&budget) {}

std::size_t Replayer::affordable() const {
  const auto n = static_cast<double>(circuit_->layout().width() + circuit_->outputs()) + 5;
  const auto substeps = static_cast<double>(sampled_->schedule().first_substep(sampled_->steps())) + 200;
  const double cost = (20 * substeps + 100 * n) * n * n * (circuit_->model().laws.empty() ? 1 : 50);
  return static_cast<std::size_t>(std::clamp(1e9 / cost, 3.0, 400.0));
}

Trajectory::Setup Replayer::setup(const Scenario& scenario, double stop) const {
  const double step = sampled_->schedule().step();
  return {(*starts_)[scenario.start].set.state_at(scenario.unknowns),
          carried_over(sampled_->model(), scenario.segments, circuit_->model()),
          stop,
          step,
          changes_of(sampled_->model(), sampled_->inputs(), scenario.choices, step),
          (*starts_)[scenario.start].guess};
}

/// It runs a little past `stop`, so that what happens at that instant has happened.
std::optional<Trajectory> Replayer::run(const Scenario& scenario, double stop) const {
  try {
    return Trajectory(*circuit_, setup(scenario, stop + 1e-6 * sampled_->schedule().step()), *budget_);
  } catch (const Refusal&) {  // a fitted law reaches where the true one has no value
    return {};
  }
}

ClosestApproach Replayer::visit(const Scenario& scenario, const Condition& condition, Window window) const {
  auto trajectory = run(scenario, window.to);
  return trajectory ? closest_approach(*trajectory, condition, window, infeasible_) : ClosestApproach{.may_meet = true};
}

SamplingCheck Replayer::check(const std::vector<Scenario>& scenarios, std::size_t signals) const {
  SamplingCheck result{Vector(signals), Vector(signals), Vector(signals, infinity), Vector(signals, -infinity)};
  const double step = sampled_->schedule().step();
  SampledSimulator stepper(*sampled_);
  Vector low = result.low;
  Vector high = result.high;
  for (const Scenario& scenario : scenarios) {
    const Matrix& samples = stepper.run(*starts_, scenario, sampled_->steps());
    std::size_t count = 0;
    while (count < samples.rows() && is_finite(samples.row(count)) && !infeasible_.contains(samples.row(count)))
      ++count;
    const double stop = step * (static_cast<double>(count) - 1);
    auto trajectory = count > 0 ? run(scenario, stop) : std::nullopt;
    if (!trajectory || budget_->is_spent()) continue;
    ++result.replayed;
    for (std::size_t k = 0; k < count && static_cast<double>(k) * step <= trajectory->end(); ++k) {
      const double time = static_cast<double>(k) * step;
      const Arc& arc = trajectory->arc_at(time * (1 + 1e-13));
      const Row outputs = trajectory->outputs(arc, std::max(time, arc.start));
      for (std::size_t i = 0; i < signals; ++i) {
        result.deviation[i] = std::max(result.deviation[i], std::abs(outputs[i] - samples(k, i)));
        low[i] = std::min(low[i], outputs[i]);
        high[i] = std::max(high[i], outputs[i]);
      }
    }
    trajectory->trace(signals, 3e-3, 100'000, [&](const Arc& arc, double time) {
      const Row outputs = trajectory->outputs(arc, time);
      for (std::size_t i = 0; i < signals; ++i) {
        result.low[i] = std::min(result.low[i], outputs[i]);
        result.high[i] = std::max(result.high[i], outputs[i]);
      }
    });
  }
  for (std::size_t i = 0; result.replayed > 0 && i < signals; ++i)
    result.overshoot[i] = std::max({0.0, low[i] - result.low[i], result.high[i] - high[i]});
  return result;
}

Witness Replayer::witness(const Scenario& scenario, double time, std::size_t signals) const {
  const double step = sampled_->schedule().step();

  // An input that is set at the last sample needs a moment to show.
  const double end =
      step * (static_cast<double>(sampled_->steps()) +
              (sampled_->has_inputs() && time > step * (static_cast<double>(sampled_->steps()) - 0.01) ? 0.1 : 0));
  const double stop = std::min(end, std::max(1.25 * time, time + 2 * step));
  Witness result = witness_of(*circuit_, setup(scenario, stop), time, signals, *budget_);
  result.discrete = remembered_segments(sampled_->system(), scenario.segments);
  return result;
}

std::vector<Scenario> probe_scenarios(const SampledSystem& system, const InitialPartition& origins, std::size_t count) {
  std::mt19937_64 random(1);
  const auto direction = [&](std::size_t size) {
    Vector slope(size);
    for (double& entry : slope) entry = static_cast<double>(random() >> 11U) * 0x1p-52 - 1;
    return slope;
  };
  const auto unknowns_of = [](const Polyhedron& cuts) {
    return InitialSet{Matrix::identity(cuts.dimension()), Vector(cuts.dimension()), cuts};
  };
  const StarPiece inputs(unknowns_of(system.inputs().cuts));
  std::vector<Matrix> inner;
  for (const InitialPart& root : origins.roots)
    inner.push_back(sample_unknowns(unknowns_of(root.cuts), count / origins.roots.size() + 1));
  std::vector<Scenario> scenarios;
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t round = i / origins.roots.size();
    const InitialPart& root = origins.roots[i % origins.roots.size()];
    const Row point = inner[i % origins.roots.size()].row(round);
    Scenario scenario{root.start, {point.begin(), point.end()}, root.segments, Matrix(0, system.inputs().dimension())};
    if (round == 0 && root.cuts.contains(Vector(point.size()))) scenario.unknowns = Vector(point.size());
    if (round % 2 == 1 && round < 32)
      scenario.unknowns = StarPiece(unknowns_of(root.cuts)).support(direction(point.size())).unknowns;
    // Each run has its own pace: the inputs are drawn anew about every 2^(round mod 8) steps.
    Vector choice;
    for (std::size_t k = 0; system.has_inputs() && k <= system.steps(); ++k) {
      if (k == 0 || random() % (std::size_t{1} << (round % 8)) == 0)
        choice = inputs.support(direction(system.inputs().dimension())).unknowns;
      scenario.choices.append(choice);
    }
    if (count > 64 || std::ranges::count(scenarios, scenario) == 0) scenarios.push_back(std::move(scenario));
  }
  return scenarios;
}

}  // namespace setspice::analysis
