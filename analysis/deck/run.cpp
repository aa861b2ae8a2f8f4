#include "analysis/deck/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "analysis/deck/binding.hpp"
#include "analysis/deck/caveats.hpp"
#include "analysis/deck/measurements.hpp"
#include "analysis/deck/plot_data.hpp"
#include "analysis/runtime/cluster.hpp"
#include "analysis/runtime/message.hpp"
#include "analysis/runtime/parallel.hpp"
#include "netlist/expression/number.hpp"
#include "netlist/scope/spellings.hpp"
#include "netlist/text/checksum.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using netlist::Diagnostics;
using netlist::Simulation;

/// Like Diagnostics::attempt, for the refusals of the model too.
template <class Action>
bool attempt(Diagnostics& diagnostics, netlist::Position position, const Action& action) {
  return diagnostics.attempt(position, [&] {
    try {
      action();
    } catch (const pwa::Refusal& refusal) {
      throw netlist::Error({}, refusal.what(), refusal.hint());
    } catch (const std::bad_alloc&) {
      throw netlist::Error({}, "there is not enough memory");
    } catch (const std::logic_error& fault) {
      throw netlist::Error({}, fmt::format("a fault in setspice itself: {}", fault.what()),
                           "the deck may well be right; please report this, with the deck");
    }
  });
}

bool is_sweep(const netlist::Analysis& analysis) {
  return std::holds_alternative<netlist::DcCard>(analysis.card) ||
         std::holds_alternative<netlist::AcCard>(analysis.card);
}

Description::System describe(const netlist::Machine& machine, const mna::Network& network) {
  using Role = netlist::Machine::Variable::Role;
  Description::System system{
      .name = machine.name, .language = machine.language, .open_parameters = machine.open_parameters};
  for (const netlist::Machine::Variable& variable : machine.variables) {
    if (variable.role == Role::state && variable.is_boolean) system.booleans.push_back(variable.name);
    if (variable.role == Role::input)
      system.inputs.push_back(variable.name + (variable.is_boolean ? " (Boolean)" : ""));
    if (variable.role == Role::output) system.outputs.push_back(variable.name);
  }
  using Kind = pwa::Hybrid::Quantity::Kind;
  system.comparators = network.hybrid()->all(Kind::comparator).size();
  system.gates = network.hybrid()->all(Kind::gate).size();
  system.choices = network.hybrid()->all(Kind::choice).size();
  return system;
}

Description describe(const Binding& binding) {
  // The sparse equations need no choice of states, which is most of the work in a large circuit.
  const std::vector<netlist::Analysis>& analyses = binding.deck().analyses;
  const auto is_sparse = [&](const netlist::Analysis& analysis) {
    return is_sweep(analysis) || (analysis.is_supplementary() && analyses.size() > 1) ||
           std::holds_alternative<netlist::WorstCaseCard>(analysis.card) ||
           (std::holds_alternative<netlist::TranCard>(analysis.card) && binding.is_sparse(Simulation::tran));
  };
  const bool has_states = !binding.is_sparse(Simulation::op) &&
                          (analyses.empty() || binding.deck().machine || !std::ranges::all_of(analyses, is_sparse));

  const pwa::Model& model = has_states ? binding.network().model() : binding.stamps().model;
  const std::vector<bool> remembered = has_states ? pwa::System(model, {}).structure().remembered : std::vector<bool>{};
  Description description;
  description.nodes = std::ranges::count_if(has_states ? binding.network().nodes() : binding.stamps().nodes,
                                            [](const std::string& node) { return !netlist::is_internal(node); });
  description.elements = std::ranges::count_if(binding.deck().circuit.elements,
                                               [](const netlist::Element& e) { return !netlist::is_internal(e.name); });
  const auto add = [](std::vector<std::string>& names, const std::string& name) {
    if (!name.empty() && (names.empty() || names.back() != name)) names.push_back(name);
  };
  for (const pwa::State& state : model.states) description.states.push_back(state.name);
  for (const pwa::Law& law : model.laws) add(description.smooth, law.name);
  for (const pwa::Drive& drive : model.drives) add(description.varying, drive.name);
  if (binding.deck().machine)
    description.system = describe(*binding.deck().machine, binding.network_of(binding.uncertain()));
  for (std::size_t s = 0; s < model.selectors.size() && !model.is_discrete; ++s) {
    for (const pwa::Member& member : model.selectors[s].members) {
      description.piecewise.emplace_back(member.name, std::ranges::max(member.labels) + 1);
      if (has_states ? remembered[s] : model.selectors[s].hysteretic) add(description.remembering, member.name);
    }
  }
  if (binding.wants_pictures() && has_states && !model.is_discrete)
    description.curves = curves_of(binding.deck().circuit, binding.network());
  return description;
}

std::string_view name_of(const netlist::Analysis& analysis) {
  if (const auto* sampled = std::get_if<netlist::SampledCard>(&analysis.card))
    return sampled->kind == netlist::SampledCard::Kind::robust ? "robust" : "attract";
  if (const auto* pss = std::get_if<netlist::PssCard>(&analysis.card)) return pss->is_robust ? "robust" : "pss";
  return std::array{"op", "tran", "", "escape", "envelope", "dc", "ac", "robust"}[analysis.card.index()];
}

/// The kind whose assertions it checks, if it checks any.
std::optional<Simulation> checked_by(const netlist::Analysis& analysis) {
  if (const auto* worst = std::get_if<netlist::WorstCaseCard>(&analysis.card)) return worst->of;
  if (const auto* pss = std::get_if<netlist::PssCard>(&analysis.card))
    return pss->is_robust ? std::optional(Simulation::pss) : std::nullopt;
  const auto* envelope = std::get_if<netlist::EnvelopeCard>(&analysis.card);
  const bool checks = name_of(analysis) == "robust" || (envelope != nullptr && !envelope->is_backward);
  return checks ? std::optional(Simulation::tran) : std::nullopt;
}

const std::vector<netlist::Specification>& assertions_of(const netlist::Deck& deck, Simulation kind) {
  return kind == Simulation::tran ? deck.assertions : deck.questions(kind).assertions;
}

NamedValues sweep_of(const netlist::Overrides& point) {
  NamedValues sweep;
  for (const auto& [name, value] : point) sweep.emplace_back(name.starts_with('#') ? name.substr(1) : name, value);
  return sweep;
}

/// The analyses from `first` on, with nothing found yet.
std::vector<AnalysisResult> unfinished(const netlist::Deck& deck, std::size_t first, const netlist::Overrides& point) {
  std::vector<AnalysisResult> all;
  for (const netlist::Analysis& analysis : std::span(deck.analyses).subspan(first)) {
    Unfinished own{std::string(name_of(analysis))};
    if (const auto kind = checked_by(analysis)) own.assertions = assertions_of(deck, *kind);
    all.push_back({sweep_of(point), {}, std::move(own)});
  }
  if (deck.analyses.empty()) all.push_back({.result = Unfinished{"check"}});
  return all;
}

AnalysisResult stopped(AnalysisResult analysis, const std::string& reason) {
  auto& own = std::get<Unfinished>(analysis.result);
  own.decisions.assign(own.assertions.size(), {.reason = reason});
  analysis.reason = reason;
  return analysis;
}

/// Those of violations that a caveat took back.
void drop_unused_witnesses(const AnalysisResult& analysis, std::size_t first, Results& results) {
  std::set<std::string> used;
  const auto use = [&](const std::optional<Witness>& witness) { used.insert(witness ? witness->deck : ""); };
  for (const Decision& decision : analysis.decisions()) use(decision.witness);
  if (const auto* robust = std::get_if<RobustResult>(&analysis.result)) {
    use(robust->answer.infeasible.witness);
    if (robust->answer.stability) use(robust->answer.stability->witness);
    for (const TargetReachability& target : robust->answer.targets) use(target.witness);
  }
  if (const auto* worst = std::get_if<WorstCaseResult>(&analysis.result); worst != nullptr && worst->stability)
    use(worst->stability->witness);
  std::vector<WitnessDeck>& decks = results.witnesses;
  decks.erase(std::remove_if(decks.begin() + static_cast<std::ptrdiff_t>(first), decks.end(),
                             [&](const WitnessDeck& deck) { return !used.contains(deck.file); }),
              decks.end());
}

void add_measured(const netlist::Deck& deck, AnalysisResult& analysis) {
  const auto add = [&](const std::vector<netlist::Measure>& cards, const std::string& axis) {
    for (const netlist::Measure& card : cards)
      analysis.measured.push_back({card.name, unit_signal_of(card, axis, analysis.measured)});
  };
  if (const auto* tran = std::get_if<TranResult>(&analysis.result))
    add(tran->periodic ? deck.of_pss.measures : deck.measures, "time");
  if (const auto* sweep = std::get_if<SweepResult>(&analysis.result))
    add(deck.questions(sweep->of).measures, sweep->axis.name);
}

/// What fails once the budget is spent has failed for that reason, whatever it says.
AnalysisResult run_analysis(Binding& binding, std::size_t index, const netlist::Overrides& point, Results& results) {
  const netlist::Analysis& analysis = binding.deck().analyses[index];
  const std::size_t witnesses = results.witnesses.size();
  AnalysisResult result;
  binding.take_caveats();
  try {
    result =
        std::visit([&](const auto& card) { return answer(binding, card, analysis.position, results); }, analysis.card);
  } catch (const std::runtime_error&) {
    if (!binding.budget().is_spent()) throw;
    result = stopped(unfinished(binding.deck(), index, point).front(), binding.budget().reason());
  }
  result.sweep = sweep_of(point);
  add_measured(binding.deck(), result);
  if (name_of(analysis) != "op" && name_of(analysis) != "tran" &&
      !analysis.is_supplementary()) {  // those prove nothing of other trajectories
    record_omissions(binding, std::holds_alternative<netlist::WorstCaseCard>(analysis.card));
    apply_caveats(binding.take_caveats(), result);
  }
  drop_unused_witnesses(result, witnesses, results);
  return result;
}

/// Warns of the questions that no analysis answers, and lists such assertions.
void find_unanswered(const netlist::Deck& deck, Diagnostics& diagnostics, Results& results) {
  const auto has = [&](const auto& test) { return std::ranges::any_of(deck.analyses, test); };
  const auto measures_time = [&](const netlist::Analysis& analysis) {
    const auto* sampled = std::get_if<netlist::SampledCard>(&analysis.card);
    return name_of(analysis) == "tran" ||
           (sampled != nullptr && name_of(analysis) == "robust" && is_dense(*sampled, deck));
  };
  if (!deck.measures.empty() && !has(measures_time))
    diagnostics.warn(deck.measures[0].position, "only .tran, and .robust with time=dense, take measurements");
  if (!deck.targets.empty() && !has([](const netlist::Analysis& analysis) {
        return name_of(analysis) == "robust" && checked_by(analysis) == Simulation::tran;
      }))
    diagnostics.warn(deck.targets[0].position, "only a .robust looks for targets, and there is none");
  if (!deck.limits.empty() && has([](const netlist::Analysis& analysis) {
        return std::holds_alternative<netlist::WorstCaseCard>(analysis.card);
      }))
    diagnostics.warn(deck.limits[0].position,
                     "a .limit only ends trajectories, so .robust op, dc and ac take every solution beyond it too");
  results.unchecked.clear();
  for (const Simulation kind : netlist::simulations) {
    if (has([&](const netlist::Analysis& analysis) { return checked_by(analysis) == kind; })) continue;
    for (const netlist::Specification& assertion : assertions_of(deck, kind))
      results.unchecked.push_back(assertion.name);
    if (kind != Simulation::tran && !deck.questions(kind).measures.empty() &&
        !has([&](const netlist::Analysis& analysis) { return name_of(analysis) == netlist::name_of(kind); }))
      diagnostics.warn(deck.questions(kind).measures[0].position,
                       fmt::format("there is no .{} to take this measurement", netlist::name_of(kind)));
  }
}

void run_analyses(Binding& binding, const netlist::Overrides& point, Checkpoint* checkpoint, Results& results) {
  const netlist::Deck& deck = binding.deck();
  const std::size_t first = results.analyses.size();
  std::vector<std::pair<const netlist::Analysis*, netlist::Error>> faults;
  for (std::size_t i = 0; i < deck.analyses.size(); ++i) {
    const netlist::Analysis& analysis = deck.analyses[i];
    // A process that was refused a card must not take the tasks of its next one for those of the others.
    if (Cluster* cluster = binding.budget().cluster())
      keep_in_step(*cluster, results.analyses.size() + (binding.diagnostics().errors() << 32U));
    if (checkpoint != nullptr) checkpoint->update(results, binding.diagnostics(), unfinished(deck, i, point));
    attempt(binding.diagnostics(), analysis.position, [&] {
      try {
        results.analyses.push_back(run_analysis(binding, i, point, results));
      } catch (const netlist::Error& fault) {
        if (!analysis.is_supplementary()) throw;
        faults.emplace_back(&analysis, fault);
      }
    });
  }
  // A fault of a plain .dc, .ac or .pss is a warning if there is another answer.
  for (const auto& [analysis, fault] : faults) {
    const netlist::Position at = fault.position().file != nullptr ? fault.position() : analysis->position;
    if (results.analyses.size() == first) binding.diagnostics().error(at, fault.what(), fault.hint());
    if (results.analyses.size() > first)
      binding.diagnostics().warn(at, fmt::format("this .{} is skipped: {}", name_of(*analysis), fault.what()),
                                 fault.hint());
  }
  check_neglects(binding);
  find_unanswered(deck, binding.diagnostics(), results);
}

/// Other processes may only help with the very same question.
void compare_questions(Cluster& cluster, const Request& request, const netlist::ParsedDeck& parsed,
                       Diagnostics& diagnostics) {
  Message message;
  for (const netlist::SourceFile& file : parsed.files()) message.write(file.text);
  for (const auto& [name, value] : request.parameters) message.write(name, value);
  message.write(parsed.dialect(), request.wants_pictures, std::string(SETSPICE_VERSION));
  if (keep_in_step(cluster, message.digest())) return;
  diagnostics.warn({}, "not every process has this deck, its files and its options, so the first works alone");
}

void run(const Request& request, Diagnostics& diagnostics, Results& results) {
  const Budget budget(request.limits);
  const std::string bytes = request.content ? *request.content : netlist::read_bytes(request.deck);
  const netlist::ParsedDeck parsed(request.deck, bytes, {request.cards, request.dialect, request.folders}, diagnostics);
  results = {parsed.file().name,
             parsed.file().text,
             parsed.title(),
             parsed.dialect(),
             request.cards,
             netlist::checksum_of(bytes),
             {},
             spellings_in(parsed)};
  if (parsed.is_schematic()) return;
  const netlist::Position whole{&parsed.file(), netlist::SourceFile::whole};
  if (budget.cluster() != nullptr) compare_questions(*budget.cluster(), request, parsed, diagnostics);
  netlist::Overrides fixed;
  for (const auto& [name, value] : request.parameters) fixed.emplace_back(netlist::lower_case(name), value);
  for (const netlist::Overrides& point : sweep_points(parsed, fixed, diagnostics)) {
    netlist::Overrides overrides = fixed;
    overrides.insert(overrides.end(), point.begin(), point.end());
    netlist::Deck deck;
    attempt(diagnostics, whole, [&] { deck = elaborate(parsed, overrides, diagnostics); });
    if (diagnostics.has_errors()) return;
    if (results.analyses.empty() && request.wants_pictures) {
      results.cards = cards_in_force(parsed, overrides, deck);
      for (const auto& [name, value] : request.parameters)
        results.cards.push_back(fmt::format("-D {}={}", name, value));
    }
    if (request.checkpoint != nullptr) request.checkpoint->update(results, diagnostics, unfinished(deck, 0, point));
    attempt(diagnostics, whole, [&] {
      Binding binding(parsed, overrides, std::move(deck), diagnostics, budget, request.wants_pictures);
      if (!results.description) results.description = describe(binding);
      if (request.only_checks) return check_questions(binding);
      run_analyses(binding, point, request.checkpoint, results);
      if (!request.exports.empty() && !point.empty())
        throw netlist::Error({}, "a sweep has no one model to export", "pick a value with -D");
      for (const Export::Format format : request.exports)
        results.exports.push_back(export_model(binding, format, results));
    });
    if (diagnostics.has_errors() || request.only_checks) return;
    if (budget.is_spent() && !results.analyses.empty()) {  // the rest of the sweep is not run
      if (results.analyses.back().reason.empty() && !point.empty()) results.analyses.back().reason = budget.reason();
      return;
    }
  }
}

}  // namespace

std::optional<double> read_value(std::string_view text) {
  const bool negative = text.starts_with('-');
  const auto size = netlist::read_number(netlist::lower_case(text.substr(negative || text.starts_with('+') ? 1 : 0)),
                                         netlist::Dialect::ngspice);
  return size && negative ? std::optional(-*size) : size;
}

std::optional<netlist::Dialect> read_dialect(std::string_view name) { return netlist::dialect_named(name); }

Results run_deck(const Request& request) {
  Diagnostics diagnostics;
  Results results;
  with_threads(request.threads, [&] { attempt(diagnostics, {}, [&] { run(request, diagnostics, results); }); });
  results.diagnostics = diagnostics.all();
  return results;
}

Results Checkpoint::results(const std::string& reason) const {
  const std::scoped_lock lock(mutex_);
  Results all = results_;
  for (const AnalysisResult& analysis : pending_) all.analyses.push_back(stopped(analysis, reason));
  return all;
}

void Checkpoint::update(const Results& results, const Diagnostics& diagnostics, std::vector<AnalysisResult> pending) {
  const std::scoped_lock lock(mutex_);
  std::vector<AnalysisResult> known = std::move(results_.analyses);
  known.insert(known.end(), results.analyses.begin() + static_cast<std::ptrdiff_t>(known.size()),
               results.analyses.end());
  results_ = {results.file,     results.text,      results.title,     results.dialect,     results.added_cards,
              results.checksum, results.cards,     results.spellings, results.description, diagnostics.all(),
              std::move(known), results.unchecked, results.witnesses};
  pending_ = std::move(pending);
}

}  // namespace setspice::analysis
