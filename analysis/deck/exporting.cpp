#include <fmt/core.h>

#include <algorithm>

#include "analysis/deck/fitting.hpp"
#include "analysis/deck/initial_constraints.hpp"
#include "analysis/reach/sampled/tabulate.hpp"
#include "pwa/linear/elimination.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Error;

/// The step and the end of the first set analysis, or else of the first transient.
std::pair<double, double> timing_of(const netlist::Deck& deck, const Results& results) {
  for (const AnalysisResult& analysis : results.analyses) {
    const auto* robust = std::get_if<RobustResult>(&analysis.result);
    const auto* attract = std::get_if<AttractResult>(&analysis.result);
    if (robust == nullptr && attract == nullptr) continue;
    const SampledFacts& facts = robust != nullptr ? robust->facts : attract->facts;
    return {facts.step, facts.step * static_cast<double>(facts.steps)};
  }
  for (const netlist::Analysis& analysis : deck.analyses) {
    if (const auto* tran = std::get_if<netlist::TranCard>(&analysis.card)) return {tran->step, tran->stop};
  }
  if (!deck.machine) throw Error({}, "a sampled model needs a step", "add a card such as .robust 1u 1m");
  return {1, 1};
}

void refuse_what_is_not_affine(const mna::Network& network) {
  const Model& model = network.model();
  if (!model.drives.empty() && !model.is_discrete) {
    const std::string& name = model.drives[0].name;
    throw Error({},
                fmt::format("{} varies in time, which an exported model cannot", name.empty() ? "a condition" : name),
                "give the source a constant value, and make it an .input");
  }
  if (!model.laws.empty())
    throw Error(
        {}, fmt::format("the tolerance of {} does not enter linearly, so it cannot be exported", model.laws[0].name));
  const auto is_kicked = [](const State& state) { return !state.state_jump.is_zero(); };
  if (std::ranges::any_of(model.states, is_kicked))
    throw Error({}, "an input or a tolerance acts across capacitors or through inductors, so it cannot be exported",
                "give its source a resistance");
}

Tabulation table_of(const netlist::Deck& deck, const mna::Network& network, double step, const Budget& budget) {
  Model model = network.model();
  model.drives.clear();
  ReportedSignals shown;
  shown.add_states(model);
  const std::size_t states = shown.all().size();
  if (deck.machine) shown.add_usual(network);
  for (const auto* probes : {&deck.started, &deck.watched, &deck.prints}) shown.add_probes(*probes);
  std::vector<std::string> names;
  std::vector<Form> outputs;
  for (const ReportedSignal& signal : std::span(shown.all()).subspan(states)) {
    const bool is_input = std::ranges::count(deck.unknowns, signal.name, &netlist::Unknown::name) > 0;
    if (is_input || !signal.value.is_affine() || signal.value.find_signal("time")) continue;
    names.push_back(signal.name);
    outputs.push_back(signal.form(network));
  }
  outputs.insert(outputs.end(), network.assumptions().begin(), network.assumptions().end());
  const System system(model, outputs);
  const InitialSet inputs = make_inputs(deck, network);
  Tabulation table = tabulate(SampledSystem(system, step, 1, inputs, budget), names.size(), budget);
  table.outputs = std::move(names);
  for (std::size_t j = 0; j < deck.unknowns.size(); ++j)
    table.variables[table.states + j].range = {deck.unknowns[j].low, deck.unknowns[j].high};
  for (std::size_t i = 0; network.hybrid() && i < table.states; ++i)
    table.variables[i].range = network.hybrid()->quantities[1 + i].range;
  table.input_set = Polyhedron(deck.unknowns.size());
  const Polyhedron coupling = deck.input_bounds.empty() ? Polyhedron() : inputs.to_states(inputs.cuts);
  for (std::size_t r = 0; r < coupling.size(); ++r) {
    Vector row(deck.unknowns.size() - inputs.c.size());
    row.insert(row.end(), coupling.A.row(r).begin(), coupling.A.row(r).end());
    table.input_set.add(row, coupling.b[r]);
  }
  return table;
}

/// The bounds on one state that a limit's condition has at its top.
void narrow(Interval& range, Variable state, const Condition& infeasible, const std::vector<Form>& outputs,
            const Elimination& network) {
  for (std::size_t k = 0; infeasible.kind == Condition::Kind::any && k < infeasible.parts.size(); ++k)
    narrow(range, state, infeasible.parts[k], outputs, network);
  if (infeasible.kind != Condition::Kind::atom) return;
  const Form form = network.reduce(outputs[infeasible.output]);
  const double factor = form.without_offset().ratio_to(Form::of(state)).value_or(0).value();
  if (factor > 0) range.low = std::max(range.low, -form.offset().value() / factor);
  if (factor < 0) range.high = std::min(range.high, -form.offset().value() / factor);
}

/// What the deck's own trajectories reach, and a tenth more on each side.
Interval reach_of(const std::string& name, const Results& results) {
  for (const AnalysisResult& analysis : results.analyses) {
    const auto* robust = std::get_if<RobustResult>(&analysis.result);
    if (robust == nullptr || !analysis.reason.empty()) continue;
    const std::vector<std::string>& signals = robust->facts.signals;
    const std::size_t i = std::ranges::find(signals, name) - signals.begin();
    Interval range = Interval::none();
    for (std::size_t k = 0; i < signals.size() && k < robust->answer.covered; ++k)
      range.include({robust->answer.bands.low(k, i), robust->answer.bands.high(k, i)});
    if (range.is_finite()) return range.widened(0.1 * range.width() + 1e-3 * range.magnitude());
  }
  return Interval::all();
}

void bound_states(Hybrid& hybrid, const netlist::Deck& deck, const mna::Network& network, const Results& results) {
  const Model& model = network.model();
  const Layout layout(model);
  const Elimination solved(model.fixed_equations(), [&](Variable v) { return !layout.is_known(v); });
  std::vector<Form> outputs;
  Condition infeasible = Condition::nothing();
  for (const netlist::Requirement& limit : deck.limits)
    infeasible.parts.push_back(network.condition(negation(limit.truth), outputs));
  for (std::size_t i = 0; i < model.count(State::Kind::dynamic); ++i) {
    Interval& range = hybrid.quantities[1 + i].range;
    narrow(range, model.states[i].variable, infeasible, outputs, solved);
    if (!range.is_finite()) range.intersect(reach_of(model.states[i].name, results));
  }
}

}  // namespace

Export export_model(Binding& binding, Export::Format format, const Results& results) {
  const auto [step, stop] = timing_of(binding.deck(), results);
  const Fitting fitting(binding, stop, false, true);
  const netlist::Deck& deck = fitting.deck();
  const mna::Network& network = fitting.fitted();
  if (deck.machine && !deck.machine->open_parameters.empty())
    throw Error({}, "the model needs a value for " + netlist::list_of(deck.machine->open_parameters),
                "give it with -D");
  refuse_what_is_not_affine(network);
  fitting.report();
  if (format == Export::Format::pwa) return {step, table_of(deck, network, step, binding.budget())};
  Hybrid hybrid = network.hybrid() ? *network.hybrid() : hybrid_of(table_of(deck, network, step, binding.budget()));
  bound_states(hybrid, deck, network, results);
  for (std::size_t k = 0; deck.machine && k < deck.input_bounds.size(); ++k) {
    std::vector<Form> faces;
    network.condition(deck.input_bounds[k].truth, faces);
    hybrid.assumptions.insert(hybrid.assumptions.end(), faces.begin(), faces.end());
  }
  return {step, mld_of(hybrid)};
}

}  // namespace setspice::analysis
