#include "analysis/deck/dc_starts.hpp"

#include <algorithm>
#include <random>

#include "analysis/op/interval_search.hpp"
#include "analysis/op/rest_model.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The solutions at the first corner of the tolerances that is seen to have more than `nominal`.
std::vector<DcPoint> at_richer_corner(const Model& model, std::size_t nominal, const Budget& budget) {
  constexpr std::size_t most_exhaustive = 4;
  const std::size_t count = model.count(State::Kind::tolerance);
  std::minstd_rand random(1);
  for (std::size_t corner = 0; corner < std::size_t{1} << std::min(count, most_exhaustive); ++corner) {
    Vector states;
    for (std::size_t bits = corner; const State& state : model.states) {
      const bool varies = state.kind == State::Kind::tolerance;
      const std::size_t bit =
          count > most_exhaustive ? random() >> 8U : std::exchange(bits, bits >> (varies ? 1U : 0U));
      states.push_back(!varies ? state.nominal : (bit & 1U) != 0 ? state.high : state.low);
    }
    std::vector<DcPoint> points;
    for (DcSolution& solution : find_all_solutions(with_tolerances(model, states), Bias::initial, budget).solutions)
      points.push_back(std::move(solution.point));
    if (points.size() > nominal) return points;
  }
  return {};
}

}  // namespace

bool nominal_solutions_suffice(const Model& model, Bias bias, const Budget& budget) {
  return model.count(State::Kind::tolerance) == 0 || has_single_dc_solution(model, bias) ||
         solutions_persist(DcNetwork(model, bias, DcNetwork::Tolerances::open), budget);
}

std::vector<DcStart> dc_starts(const Binding& binding, const mna::Network& network) {
  const Model& model = network.model();
  const Budget& budget = binding.budget();
  const DcSolutions found = find_all_solutions(model, Bias::initial, budget);
  std::vector<DcStart> starts;
  for (const DcSolution& solution : found.solutions) starts.push_back({solution.point});
  const bool demands_all = binding.deck().names_rest;
  const std::string remedy = "give the states in .init";

  if (!found.complete) {
    const auto first = demands_all
                           ? std::nullopt
                           : find_starting_point(nominal_of(model), given_guess(binding.deck(), network), budget);
    if (first) starts = {{*first}};
    binding.record({first ? "the run starts at the DC solution that SPICE finds, since they could not all be listed"
                          : "there may be more DC solutions to start from: " + found.reason,
                    remedy, first.has_value()});
    return starts;
  }
  // The enclosure tries every choice of segments by itself, so only smooth laws can hide a solution from it.
  if (std::ranges::all_of(model.laws, &Law::scales) || nominal_solutions_suffice(model, Bias::initial, budget))
    return starts;
  const std::vector<DcPoint> further = at_richer_corner(model, starts.size(), budget);
  for (const DcPoint& point : further) starts.push_back({point, true});
  binding.record({further.empty()
                      ? "the run starts at the DC solutions of the nominal circuit as they move with the tolerances, "
                        "and others could not be ruled out"
                      : "some tolerances give the circuit more DC solutions, which were only tried at one corner",
                  remedy, further.empty() && !demands_all});
  return starts;
}

}  // namespace setspice::analysis
