#include "analysis/deck/caveats.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/deck/charged_replay.hpp"
#include "pwa/uniqueness.hpp"

namespace setspice::analysis {
namespace {

constexpr std::string_view branches_topic = "branches";

void apply_to_assertions(const Caveats& caveats, const std::vector<netlist::Specification>& assertions,
                         std::vector<Decision>& decisions) {
  for (std::size_t i = 0; i < decisions.size(); ++i)
    ApplicableCaveats(caveats, subject_of(assertions[i])).apply(decisions[i]);
}

/// Those violations have the charges after all.
void drop_charges_from_replayed(const Caveats& caveats, RobustResult& robust) {
  const auto is_charge = [&](const std::string& statement) {
    return std::ranges::any_of(caveats, [&](const Caveat& one) {
      return one.statement == statement && one.topic == "charge" && !one.is_accepted;
    });
  };
  for (std::size_t i = 0; i < robust.assertions.size(); ++i) {
    Decision& decision = robust.answer.decisions[i];
    if (can_replay(robust.assertions[i], decision, robust.facts)) std::erase_if(decision.assumes, is_charge);
  }
}

}  // namespace

Caveat unless_neglected(const netlist::Deck& deck, Caveat caveat, const std::string& topic,
                        const std::vector<std::string>& elements) {
  caveat.is_accepted = std::ranges::all_of(elements, [&](const std::string& element) {
    return std::ranges::any_of(deck.neglects,
                               [&](const netlist::Neglect& neglect) { return neglect.covers(topic, element); });
  });
  caveat.topic = topic;
  caveat.remedy += fmt::format("{}to accept that, add *@ .neglect {}", caveat.remedy.empty() ? "" : ", or ", topic);
  return caveat;
}

Caveat charges_followed() { return {.is_accepted = true, .topic = "charge"}; }

void record_omissions(Binding& binding, bool has_charges) {
  bool follows_charges = false;
  for (Caveat& caveat : binding.take_caveats()) {
    follows_charges = follows_charges || caveat.statement.empty();
    if (!caveat.statement.empty()) binding.record(std::move(caveat));
  }
  const netlist::Deck& deck = binding.deck();
  std::map<std::tuple<std::string, std::string, bool>, std::vector<std::string>> owners;
  for (const auto& [topic, subject, element] : binding.diagnostics().omissions())
    owners[{topic, subject, unless_neglected(deck, {}, topic, {element}).is_accepted}].push_back(element);
  for (const auto& [key, elements] : owners) {
    const std::string whose = elements.back().empty() ? "" : " of " + netlist::list_of(elements);
    const auto& [topic, subject, is_accepted] = key;
    if (topic == "charge" && (has_charges || (follows_charges && !is_accepted))) continue;
    binding.record(unless_neglected(
        deck, {fmt::format("{}{} {}", subject, whose, is_accepted ? "does not matter" : "is left out")}, topic,
        elements));
  }
}

bool record_ambiguous_loops(const Binding& binding, const pwa::Model& model) {
  const std::vector<std::string> elements = pwa::ambiguous_loops(model, pwa::Structure(model).remembered);
  if (elements.empty()) return false;
  binding.record(unless_neglected(binding.deck(),
                                  {fmt::format("the loop through {} has no capacitor or inductor and may have several "
                                               "solutions, of which only those that were found are followed",
                                               netlist::list_of(elements)),
                                   "put a small capacitor on a node of the loop"},
                                  std::string(branches_topic), elements));
  return true;
}

void check_neglects(const Binding& binding) {
  const std::set<netlist::Omission>& omissions = binding.diagnostics().omissions();
  std::vector<std::string> topics{std::string(branches_topic)};
  for (const netlist::Omission& omission : omissions) topics.push_back(omission.topic);
  for (const netlist::Neglect& neglect : binding.deck().neglects) {
    const auto is_covered = [&](const netlist::Omission& omission) {
      return neglect.covers(omission.topic, omission.element);
    };
    if (neglect.topic == branches_topic || std::ranges::any_of(omissions, is_covered)) continue;
    binding.diagnostics().warn(
        neglect.position, "this .neglect names nothing that is left out",
        std::ranges::count(topics, neglect.topic) > 0 ? "" : netlist::suggest(neglect.topic, topics));
  }
}

void apply_caveats(const Caveats& caveats, AnalysisResult& analysis) {
  const ApplicableCaveats whole(caveats, {});
  analysis.assumes = whole.assumes();
  if (whole.has_doubt()) analysis.reason += (analysis.reason.empty() ? "" : ". Also, ") + whole.doubt();

  if (auto* robust = std::get_if<RobustResult>(&analysis.result)) {
    Robustness& answer = robust->answer;
    apply_to_assertions(caveats, robust->assertions, answer.decisions);
    drop_charges_from_replayed(caveats, *robust);
    for (std::size_t t = 0; t < answer.targets.size(); ++t)
      ApplicableCaveats(caveats, subject_of(robust->targets[t])).apply(answer.targets[t]);
    if (answer.stability && answer.stability->verdict == RobustStability::Verdict::stable && whole.has_doubt())
      answer.stability = {RobustStability::Verdict::undecided, whole.doubt()};
    if (robust->has_limit) whole.apply(answer.infeasible);
    if (robust->has_limit || !answer.targets.empty()) whole.apply(answer.unclassified);
  } else if (auto* worst = std::get_if<WorstCaseResult>(&analysis.result)) {
    apply_to_assertions(caveats, worst->assertions, worst->answer.decisions);
    if (worst->stability && whole.has_doubt()) worst->stability = {RobustStability::Verdict::undecided, whole.doubt()};
  } else if (auto* attract = std::get_if<AttractResult>(&analysis.result)) {
    for (Equilibrium& equilibrium : attract->answer.equilibria) whole.apply(equilibrium.attracted);
    for (Cycle& orbit : attract->answer.orbits) whole.apply(orbit.attracted);
    if (attract->has_limit) whole.apply(attract->answer.infeasible);
    whole.apply(attract->answer.unclassified);
  } else if (auto* envelope = std::get_if<EnvelopeResult>(&analysis.result)) {
    apply_to_assertions(caveats, envelope->assertions, envelope->decisions);
    if (!whole.has_doubt()) return;
    envelope->region.reason = analysis.reason;
    envelope->region.may_leave = true;
  }
}

}  // namespace setspice::analysis
