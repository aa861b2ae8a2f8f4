// A dense `.robust` of a circuit that stores charge in semiconductors, or by a law of its own.

#include "analysis/deck/caveats.hpp"
#include "analysis/deck/charged_replay.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

/// Of a time limit. The rest is kept to tell what would hold without the charges.
constexpr double share_with_charges = 0.85;

/// An answer that has not been given yet.
struct Attempt {
  AnalysisResult analysis;
  std::vector<WitnessDeck> witnesses;
  Caveats caveats;

  std::size_t decided() const {
    return analysis.decisions().size() -
           std::ranges::count(analysis.decisions(), Verdict::undecided, &Decision::verdict);
  }
};

Attempt attempt(Binding& binding, const netlist::SampledCard& card, netlist::Position position,
                const Results& results) {
  Results own;
  own.witnesses = results.witnesses;
  AnalysisResult analysis = answer_robust(binding, card, position, own);
  return {std::move(analysis), std::move(own.witnesses), binding.take_caveats()};
}

/// SPICE would give the junctions the charges of `.ic`, which the states do not get.
bool has_known_start(const netlist::Deck& deck) {
  return deck.rest == netlist::Rest::op || deck.circuit.node_starts.empty();
}

/// Nothing if the charges cannot be states, unless the circuit cannot do without them.
std::optional<Attempt> attempt_with_charges(const Binding& binding, const netlist::SampledCard& card,
                                            netlist::Position position, const Results& results) {
  const bool is_needed = has_stored_laws(binding.deck().circuit);
  if (!has_known_start(binding.deck())) return {};
  const Budget budget = binding.budget().share(is_needed ? 1 : share_with_charges);
  try {
    Attempt own = attempt(*binding.charged(budget), card, position, results);
    own.caveats.push_back(charges_followed());
    return own;
  } catch (const std::runtime_error&) {
    if (is_needed) throw;
    return {};
  }
}

}  // namespace

AnalysisResult answer_charged(Binding& binding, const netlist::SampledCard& card, netlist::Position position,
                              Results& results) {
  std::optional<Attempt> best = attempt_with_charges(binding, card, position, results);
  const bool is_enough =
      best && ((best->decided() == best->analysis.decisions().size() && best->analysis.reason.empty()) ||
               has_stored_laws(binding.deck().circuit) || binding.budget().is_spent());
  if (!is_enough) {
    Attempt other = attempt(binding, card, position, results);
    const auto loses_nothing = [](const Decision& with, const Decision& without) {
      return with.verdict == Verdict::undecided ||
             (with.verdict == Verdict::violated && without.verdict == with.verdict);
    };
    if (!best || std::ranges::equal(best->analysis.decisions(), other.analysis.decisions(), loses_nothing))
      best = std::move(other);
  }
  results.witnesses = std::move(best->witnesses);
  for (Caveat& caveat : best->caveats) binding.record(std::move(caveat));
  return std::move(best->analysis);
}

}  // namespace setspice::analysis
