#include <fmt/core.h>

#include "setspice/analysis/deck/starts.hpp"
#include "setspice/analysis/escape/escape.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Error;

bool is_convex(const Condition& condition) {
  return (condition.kind != Condition::Kind::any || condition.parts.size() == 1) &&
         std::ranges::all_of(condition.parts, is_convex);
}

/// Each is <= 0 within the limits.
std::vector<Form> faces_of_limits(const netlist::Deck& deck, const mna::Network& network) {
  std::vector<Form> faces;
  for (const auto& [truth, position] : deck.limits) {
    try {
      if (!is_convex(network.condition(truth, faces)))
        throw Error({}, ".escape needs a convex limit", "bound each side with <= or >=, and join with &&");
    } catch (const Error& error) {
      throw Error(position, error.what(), error.hint());
    }
  }
  return faces;
}

void require_affine_modes(const netlist::Deck& deck, const Model& model) {
  if (model.is_discrete) throw Error({}, "a .system has no time between its steps, so .escape does not apply");
  require_constant_sources(model, ".escape");
  if (model.count(State::Kind::dynamic) == 0)
    throw Error({}, "the circuit has no states, so nothing leaves a cell", ".op gives its solutions");
  if (deck.has_unapplied_tolerances || std::ranges::any_of(model.laws, &Law::scales))
    throw Error({}, ".escape takes tolerances only on sources", "sweep the value with .step");
  if (!model.laws.empty())
    throw Error({}, fmt::format(".escape needs a piecewise-linear circuit, and {} is not", model.laws.front().name),
                "give it a PWL law or an ideal model");
}

void require_no_impulses(const System& system) {
  const std::size_t n = system.model().count(State::Kind::dynamic);
  const std::size_t inputs = system.model().count(State::Kind::input);
  if (system.kicks().rows() > 0 &&
      max_norm(system.kicks().block(0, system.layout().states() - inputs, n, inputs).entries()) > 0)
    throw Error({}, ".escape takes no input that makes a state jump", "give the source a resistance");
}

}  // namespace

AnalysisResult answer(Binding& binding, const netlist::EscapeCard& /*card*/, netlist::Position /*position*/,
                      Results& /*results*/) {
  const netlist::Deck& deck = binding.uncertain();
  const mna::Network network = binding.network_of(deck);
  require_affine_modes(deck, network.model());
  const System system(network.model(), faces_of_limits(deck, network));
  require_no_impulses(system);
  const EscapeProblem problem{&system, make_starts(binding, deck, network, network), make_inputs(deck, network)};
  EscapeResult result{find_stays(problem, binding.budget())};
  return {{}, binding.budget().is_spent() ? binding.budget().reason() : "", std::move(result)};
}

}  // namespace setspice::analysis
