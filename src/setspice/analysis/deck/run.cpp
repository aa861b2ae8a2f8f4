#include "setspice/analysis/deck/run.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "setspice/analysis/cluster/cluster.hpp"
#include "setspice/analysis/cluster/wire.hpp"
#include "setspice/analysis/deck/binding.hpp"
#include "setspice/analysis/deck/portraits.hpp"
#include "setspice/analysis/parallel.hpp"
#include "setspice/netlist/expression/number.hpp"
#include "setspice/pwa/refusal.hpp"

namespace setspice::analysis {
namespace {

using netlist::Diagnostics;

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
    }
  });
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
  const pwa::Model& model = binding.network().model();
  const pwa::System system(model, {});
  Description description;
  description.nodes = std::ranges::count_if(binding.network().nodes(),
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
      if (system.structure().remembered[s]) add(description.remembering, member.name);
    }
  }
  if (binding.wants_pictures() && !model.is_discrete)
    description.curves = curves_of(binding.deck().circuit, binding.network());
  return description;
}

void run_analyses(Binding& binding, const netlist::Overrides& point, Results& results) {
  const netlist::Deck& deck = binding.deck();
  bool checks_assertions = false;
  bool seeks_targets = false;
  bool measures = false;
  for (const netlist::Analysis& analysis : deck.analyses) {
    const auto* sampled = std::get_if<netlist::SampledCard>(&analysis.card);
    const auto* envelope = std::get_if<netlist::EnvelopeCard>(&analysis.card);
    const bool is_robust = sampled != nullptr && sampled->kind == netlist::SampledCard::Kind::robust;
    seeks_targets = seeks_targets || is_robust;
    checks_assertions = checks_assertions || is_robust || (envelope != nullptr && !envelope->is_backward);
    measures =
        measures || std::holds_alternative<netlist::TranCard>(analysis.card) || (is_robust && is_dense(*sampled, deck));
    // A process that was refused a card must not take the tasks of its next one for those of the others.
    if (Cluster* cluster = binding.budget().cluster())
      keep_in_step(*cluster, results.analyses.size() + (binding.diagnostics().errors() << 32U));
    attempt(binding.diagnostics(), analysis.position, [&] {
      AnalysisResult result = std::visit(
          [&](const auto& card) { return answer(binding, card, analysis.position, results); }, analysis.card);
      for (const auto& [name, value] : point)
        result.sweep.emplace_back(name.starts_with('#') ? name.substr(1) : name, value);
      results.analyses.push_back(std::move(result));
    });
  }
  if (!measures && !deck.measures.empty())
    binding.diagnostics().warn(deck.measures[0].position, "only .tran, and .robust with time=dense, take measurements");
  if (!seeks_targets && !deck.targets.empty())
    binding.diagnostics().warn(deck.targets[0].position, "only a .robust looks for targets, and there is none");
  if (checks_assertions) return;
  results.unchecked.clear();
  for (const netlist::Specification& assertion : deck.assertions) results.unchecked.push_back(assertion.name);
}

/// Other processes may only help with the very same question.
void compare_questions(Cluster& cluster, const Request& request, const netlist::Outline& outline,
                       Diagnostics& diagnostics) {
  Wire wire;
  for (const netlist::SourceFile& file : outline.files()) wire.write(file.text);
  for (const auto& [name, value] : request.parameters) wire.write(name, value);
  wire.write(outline.dialect(), request.wants_pictures, std::string(SETSPICE_VERSION));
  if (keep_in_step(cluster, wire.digest())) return;
  diagnostics.warn({}, "not every process has this deck, its files and its options, so the first works alone");
}

void run(const Request& request, Diagnostics& diagnostics, Results& results) {
  const Budget budget(request.limits);
  const netlist::Outline outline(request.deck, request.content ? *request.content : netlist::read_bytes(request.deck),
                                 {request.cards, request.dialect}, diagnostics);
  results = {outline.file().name, outline.file().text, outline.title(), outline.dialect()};
  const netlist::Position whole{&outline.file(), netlist::SourceFile::whole};
  if (budget.cluster() != nullptr) compare_questions(*budget.cluster(), request, outline, diagnostics);
  netlist::Overrides fixed;
  for (const auto& [name, value] : request.parameters) fixed.emplace_back(netlist::lower_case(name), value);
  for (const netlist::Overrides& point : sweep_points(outline, fixed, diagnostics)) {
    netlist::Overrides overrides = fixed;
    overrides.insert(overrides.end(), point.begin(), point.end());
    netlist::Deck deck;
    attempt(diagnostics, whole, [&] { deck = elaborate(outline, overrides, diagnostics); });
    if (diagnostics.has_errors()) return;
    attempt(diagnostics, whole, [&] {
      Binding binding(outline, overrides, std::move(deck), diagnostics, budget, request.wants_pictures);
      if (!results.description) results.description = describe(binding);
      if (request.only_checks) return check_questions(binding);
      run_analyses(binding, point, results);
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

bool Results::has_errors() const {
  return std::ranges::count(diagnostics, netlist::Diagnostic::Severity::error, &netlist::Diagnostic::severity) > 0;
}

Status Results::status() const {
  if (has_errors()) return Status::bad_input;
  bool is_open = !unchecked.empty();
  for (const AnalysisResult& analysis : analyses) {
    is_open = is_open || !analysis.reason.empty();
    const auto* robust = std::get_if<RobustResult>(&analysis.result);
    const auto* envelope = std::get_if<EnvelopeResult>(&analysis.result);
    if (robust == nullptr && envelope == nullptr) continue;
    const std::vector<Ruling>& rulings = robust != nullptr ? robust->answer.rulings : envelope->rulings;
    if (std::ranges::count(rulings, Verdict::violated, &Ruling::verdict) > 0) return Status::violated;
    is_open =
        is_open || std::ranges::count(rulings, Verdict::undecided, &Ruling::verdict) > 0 ||
        (robust != nullptr && std::ranges::count(robust->answer.targets, Reachable::undecided, &Reach::reachable) > 0);
  }
  return is_open ? Status::undecided : Status::success;
}

}  // namespace setspice::analysis
