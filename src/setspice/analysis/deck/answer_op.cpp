#include <fmt/core.h>

#include <algorithm>

#include "setspice/analysis/deck/binding.hpp"
#include "setspice/analysis/op/newton.hpp"
#include "setspice/analysis/op/search.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Ten times the largest source, and at least 10.
double reach_of(const netlist::Circuit& circuit) {
  double reach = 1;
  for (const netlist::Element& element : circuit.elements) {
    const auto* source = std::get_if<netlist::Source>(&element.part);
    if (source == nullptr) continue;
    reach = std::max(reach, std::abs(source->dc.value_or(0)));
    if (source->shape) reach = std::max(reach, std::abs(source->shape->line.points[0].y));
  }
  return 10 * reach;
}

/// The solutions of a coarse fit, if the laws can be fitted and all its solutions found.
std::optional<std::vector<Vector>> guesses_from_fit(const Binding& binding, const netlist::Deck& deck, Bias bias,
                                                    double reach) {
  constexpr std::size_t max_visits = 20'000;
  try {
    const mna::Network fitted = binding.network_of(deck, [&](std::size_t) {
      return mna::FitRequest{{-reach, reach}, {-reach, reach}, false, true};
    });
    const Model model = nominal_of(fitted.model());
    const DcSearch search = search_segments(DcNetwork(model, bias), binding.budget(), 1000, max_visits);
    if (!search.complete) return {};
    std::vector<Vector> guesses;
    for (const DcPoint& point : search.points) {
      Vector& guess = guesses.emplace_back();
      for (std::size_t v = 0; v < fitted.common_variables(); ++v) guess.push_back(point.variables[v].value());
    }
    return guesses;
  } catch (const netlist::Error&) {
    return {};
  }
}

}  // namespace

FoundSolutions solve_dc(const Binding& binding, const netlist::Deck& deck, const Model& uncertain, Bias bias) {
  const Model model = nominal_of(uncertain);
  const System system(model, {});
  if (model.laws.empty()) return {find_all_solutions(system, bias, binding.budget())};
  if (is_passive(model)) return {polish_solutions(system, bias, blind_guesses(model, 24), binding.budget())};
  const double reach = reach_of(deck.circuit);
  const auto fitted = guesses_from_fit(binding, deck, bias, reach);
  std::vector<Vector> guesses = fitted.value_or(std::vector<Vector>{});
  for (Vector& guess : blind_guesses(model, fitted ? 4 : 40)) guesses.push_back(std::move(guess));
  return {polish_solutions(system, bias, guesses, binding.budget()),
          fitted ? fmt::format("The smooth laws were fitted for arguments up to {:g} in size, and each solution was "
                               "polished on the true laws.",
                               reach)
                 : "The solutions were found by Newton's method, so other solutions may exist."};
}

NamedValues values_at(const mna::Network& network, const DcPoint& point) {
  NamedValues values;
  for (const netlist::Expr& signal : network.usual_signals())
    values.emplace_back(signal.name(), point(network.form(signal)).value());
  return values;
}

AnalysisResult answer(Binding& binding, const netlist::OpCard& /*card*/, netlist::Position /*position*/,
                      Results& /*results*/) {
  const mna::Network& network = binding.network();
  network.require_paths_to_ground();
  const auto [found, note] = solve_dc(binding, binding.deck(), network.model(), Bias::resting);
  OpResult result{{}, note, network.model().is_discrete};
  for (const auto& [point, judgement] : found.solutions) {
    NamedValues values = values_at(network, point);
    for (const netlist::Probe& probe : binding.deck().prints) {
      if (std::ranges::count(values, probe.name, &NamedValues::value_type::first) > 0) continue;
      const mna::Translation translation = network.translate(probe.value);
      Vector arguments;
      for (const Form& argument : translation.arguments()) arguments.push_back(point(argument).value());
      values.emplace_back(probe.name, translation.formula()(arguments));
    }
    result.solutions.push_back({std::move(values), judgement});
  }
  std::string reason = found.reason;
  if (found.solutions.empty() && reason.empty() && !network.model().laws.empty())
    reason = "Newton's method found no solution";
  return {{}, reason, std::move(result)};
}

}  // namespace setspice::analysis
