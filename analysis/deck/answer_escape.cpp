#include <fmt/core.h>

#include "analysis/deck/starts.hpp"
#include "analysis/deck/unbounded_time.hpp"
#include "analysis/escape/escape.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Error;

void require_affine_modes(const Model& model) {
  if (std::ranges::any_of(model.laws, &Law::scales))
    throw Error({}, ".escape takes tolerances only on sources", "sweep the value with .step");
  if (!model.laws.empty())
    throw Error({}, fmt::format(".escape needs a piecewise-linear circuit, and {} is not", model.laws.front().name),
                "give it a PWL law or an ideal model");
}

}  // namespace

AnalysisResult answer(Binding& binding, const netlist::EscapeCard& /*card*/, netlist::Position /*position*/,
                      Results& /*results*/) {
  binding.refuse_uncertain_timing();
  const netlist::Deck& deck = binding.uncertain();
  const mna::Network network = binding.network_of(deck);
  const System system(network.model(), faces_of_limits(deck, network, ".escape"));
  require_steady_flow(system, ".escape");
  require_affine_modes(network.model());
  const EscapeProblem problem{&system, make_starts(binding, deck, network, network), make_inputs(deck, network)};
  EscapeResult result{find_residences(problem, binding.budget())};
  return {{}, binding.budget().is_spent() ? binding.budget().reason() : "", std::move(result)};
}

}  // namespace setspice::analysis
