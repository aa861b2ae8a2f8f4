#include "analysis/robust/orbit_stability.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/reach/dense/box_effort.hpp"
#include "analysis/reach/periodic/orbit_enclosure.hpp"
#include "analysis/runtime/parallel.hpp"
#include "analysis/search/branch_and_bound.hpp"
#include "analysis/search/falsifier.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// In about nanoseconds. A time limit of over a minute buys more.
constexpr double most_work = 8e9;
constexpr std::size_t least_batch = 8;
constexpr std::size_t most_searched_orbits = 120;

/// The tolerances with the greatest multiplier that a local search finds.
Objective::Best least_stable(const PartitionedProblem& partitioned) {
  constexpr std::size_t most_for_corners = 4;
  const ParameterBox& root = partitioned.roots().front();
  Objective::Best best{{root.start, root.centre, root.segments}, -1};
  std::size_t tried = 0;
  const auto simulate = [&](std::vector<Scenario> scenarios) {
    scenarios.resize(std::min(scenarios.size(), most_searched_orbits - tried));
    Vector sizes(scenarios.size(), -1);
    for_each_index(scenarios.size(), [&](std::size_t i, std::size_t /*thread*/) {
      const std::optional<Orbit> orbit = partitioned.orbit_at(scenarios[i]);
      if (orbit) sizes[i] = orbit->multipliers().empty() ? 0 : std::abs(orbit->multipliers().front());
    });
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      if (sizes[i] > best.score) best = {scenarios[i], sizes[i]};
    }
    return (tried += scenarios.size()) < most_searched_orbits && !partitioned.budget().is_spent();
  };
  simulate({best.scenario});
  falsify({[&] { return best; }, simulate, [](const Scenario& /*scenario*/) { return true; }},
          {.tries_corners = root.dimension() <= most_for_corners, .first_step = 2, .last_step = 2, .least_gain = 1e-9});
  return best;
}

struct Part {
  ParameterBox box;
  /// The smallest come first, so that a hopeless search ends early.
  bool operator<(const Part& other) const { return box.weight > other.box.weight; }
};

struct Contraction {
  bool is_proved = false;
  Vector spreads;
  double work = 0;
  void serialise(Message& message) { message(is_proved, spreads, work); }
};

class ContractionProof final : BranchAndBound<Part, ParameterBox, Contraction> {
 public:
  ContractionProof(const PartitionedProblem& partitioned, const Vector& sizes)
      : BranchAndBound(least_batch),
        partitioned_(partitioned),
        sizes_(sizes),
        form_(*partitioned.setting().system, {}),
        monomials_(partitioned.roots().front().dimension(),
                   first_effort(partitioned.roots().front().dimension()).terms),
        allowed_(most_work * std::max(1.0, partitioned.budget().seconds().value_or(0) / 60)) {}

  bool is_passive() const { return analysis::is_passive(form_, monomials_, start_of(partitioned_.roots().front())); }

  bool run() {
    add_task(partitioned_.roots().front());
    search(partitioned_.budget());
    return queue().empty() && !is_hopeless_ && !partitioned_.budget().is_spent();
  }

 private:
  PolynomialStart start_of(const ParameterBox& box) const {
    const Unknowns unknowns = partitioned_.unknowns_of(box);
    return polynomial_start(unknowns, partitioned_.initial_enclosures(box, unknowns).front(), monomials_);
  }

  void expand(Part part) override { add_task(std::move(part.box)); }
  void describe(Message& message, const ParameterBox& box) const override { message.write(box); }

  Contraction evaluate(const ParameterBox& box) const override {
    const std::optional<Orbit> centre = partitioned_.orbit_at({box.start, box.centre, box.segments});
    if (!centre) return {.work = allowed_};
    const BoxEffort effort;
    const ResidualProblem problem{&form_, sizes_, 0, &monomials_, effort.tolerance, infinity, allowed_};
    EnclosedOrbit orbit =
        enclose_orbit(problem, start_of(box).constants, *centre, box.segments, true, partitioned_.budget());
    return {orbit.is_stable, std::move(orbit.spreads), orbit.work};
  }

  /// A box is not worth proving if all of its size could not be paid for.
  void absorb(std::vector<ParameterBox> boxes, std::vector<Contraction> outcomes) override {
    for (std::size_t i = 0; i < boxes.size(); ++i) {
      const Vector& spreads = outcomes[i].spreads;
      work_ += outcomes[i].work;
      if (outcomes[i].is_proved) continue;
      is_hopeless_ = is_hopeless_ || boxes[i].dimension() == 0 || outcomes[i].work > 4 * allowed_ * boxes[i].weight;
      if (is_hopeless_) return;
      const std::size_t axis =
          max_norm(spreads) > 0 ? std::ranges::max_element(spreads) - spreads.begin() : boxes[i].longest_axis();
      for (ParameterBox& half : boxes[i].halves(axis)) push({std::move(half)});
    }
  }

  bool should_continue() override {
    partitioned_.budget().report("proving the orbit stable", std::min(1.0, work_ / allowed_));
    return !is_hopeless_ && work_ < allowed_;
  }

  const PartitionedProblem& partitioned_;
  const Vector& sizes_;
  FeedbackForm form_;
  Monomials monomials_;
  double allowed_;
  double work_ = 0;
  bool is_hopeless_ = false;
};

}  // namespace

RobustStability prove_orbit_stability(const PartitionedProblem& partitioned, const Simulator& simulator,
                                      const Vector& sizes) {
  using enum RobustStability::Verdict;
  constexpr double marginal_distance = 1e-9;
  const auto [scenario, greatest] = least_stable(partitioned);
  if (greatest > 1 + marginal_distance) {
    Witness witness = simulator.witness(scenario, partitioned.stop());
    const double growth = std::log(greatest) / witness.setup.period;
    return {unstable, {}, std::move(witness), growth};
  }
  if (greatest < 0) return {undecided, "the orbit was not found in the middle of the tolerances"};
  if (greatest > 1 - marginal_distance)
    return {undecided, "some disturbance neither grows nor fades, as in a part without losses"};
  // A single state on its section has nothing left to disturb.
  if (sizes.size() == 1 && partitioned.problem().starts.front().on_orbit->section) return {stable};
  ContractionProof proof(partitioned, sizes);
  if (proof.is_passive() || proof.run()) return {stable};
  return {
      undecided,
      fmt::format("it is stable for all tolerances that were tried, where a disturbance keeps at most {:.3g} of its "
                  "size in each period, but that was not proved of all; a --time-limit of some minutes may help",
                  greatest)};
}

}  // namespace setspice::analysis
