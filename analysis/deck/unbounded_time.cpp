#include "analysis/deck/unbounded_time.hpp"

#include <fmt/core.h>

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Error;

bool is_convex(const Condition& condition) {
  return (condition.kind != Condition::Kind::any || condition.parts.size() == 1) &&
         std::ranges::all_of(condition.parts, is_convex);
}

}  // namespace

std::vector<Form> faces_of_limits(const netlist::Deck& deck, const mna::Network& network, std::string_view card) {
  std::vector<Form> faces;
  for (const auto& [truth, position] : deck.limits) {
    try {
      if (!is_convex(network.condition(truth, faces)))
        throw Error({}, fmt::format("{} needs a convex limit", card),
                    "bound each side with <= or >=, and join with &&");
    } catch (const Error& error) {
      throw Error(position, error.what(), error.hint());
    }
  }
  return faces;
}

void require_steady_flow(const System& system, std::string_view card) {
  const Model& model = system.model();
  if (model.is_discrete)
    throw Error({}, fmt::format("a .system has no time between its steps, so {} does not apply", card));
  require_constant_sources(model, card);
  const std::size_t n = model.count(State::Kind::dynamic);
  const std::size_t inputs = model.count(State::Kind::input);
  if (n == 0)
    throw Error({}, fmt::format("the circuit has no states, so {} does not apply", card), ".op gives its solutions");
  if (system.state_jumps().rows() > 0 &&
      max_norm(system.state_jumps().block(0, model.states.size() - inputs, n, inputs).entries()) > 0)
    throw Error({}, fmt::format("{} takes no input that makes a state jump", card), "give the source a resistance");
}

}  // namespace setspice::analysis
