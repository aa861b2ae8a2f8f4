// .robust op, dc and ac.

#include <fmt/core.h>

#include <algorithm>

#include "analysis/deck/measurements.hpp"
#include "analysis/deck/swept_circuit.hpp"
#include "analysis/deck/witness_decks.hpp"
#include "analysis/worst_case/measure_bounds.hpp"
#include "analysis/worst_case/robust_stability.hpp"
#include "analysis/worst_case/samples.hpp"
#include "analysis/worst_case/worst_case.hpp"
#include "netlist/expression/half_spaces.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Expr;
using netlist::Simulation;

/// How far a truth is from being false, in its own units.
Expr margin_of(const Expr& truth, bool& is_strict) {
  if (const auto value = truth.constant()) return *value != 0 ? 1 : -1;
  const std::vector<Expr>& parts = truth.operands();
  is_strict = is_strict || truth.op() == Expr::Op::negative;
  if (truth.op() != Expr::Op::all && truth.op() != Expr::Op::any) return -parts[0];
  Expr margin = margin_of(parts[0], is_strict);
  for (const Expr& part : std::span(parts).subspan(1))
    margin = (truth.op() == Expr::Op::all ? netlist::minimum : netlist::maximum)(margin, margin_of(part, is_strict));
  return margin;
}

/// A product or a quotient of signals as it is written. It is empty if it has anything else in it.
std::string name_of_product(const Expr& e) {
  if (e.op() == Expr::Op::signal) return std::string(e.written_name());
  if (e.op() != Expr::Op::product && e.op() != Expr::Op::quotient) return {};
  const std::string left = name_of_product(e.operands()[0]);
  const bool is_plain = !left.empty() && e.operands()[1].op() == Expr::Op::signal;
  return is_plain ? left + (e.op() == Expr::Op::product ? '*' : '/') + name_of_product(e.operands()[1]) : "";
}

/// The truth with each product, and each watched signal that is not linear, as a signal of its own name.
Expr with_names(const Expr& e, const std::vector<netlist::Probe>& watched, bool is_factor = false) {
  const auto own =
      std::ranges::find(watched, e.identity(), [](const netlist::Probe& probe) { return probe.value.identity(); });
  if (own != watched.end() && (is_factor || !e.is_piecewise_linear())) return Expr::signal(own->name);
  if (e.is_piecewise_linear()) return e;
  const bool has_factors = e.op() == Expr::Op::product || e.op() == Expr::Op::quotient;
  std::vector<Expr> operands;
  for (const Expr& operand : e.operands()) operands.push_back(with_names(operand, watched, has_factors));
  const Expr named = Expr::node(e.op(), std::move(operands), e.name(), e.points());
  const std::string product = name_of_product(named);
  return product.empty() ? named : Expr::signal(product);
}

class WorstCaseBinding {
 public:
  WorstCaseBinding(const Binding& binding, const netlist::WorstCaseCard& card, netlist::Position position)
      : binding_(binding),
        position_(position),
        circuit_(binding, card.of, card.dc.sweeps, true, position),
        problem_{circuit_.equations()},
        result_{card.of} {
    if (!binding.deck().input_bounds.empty())
      throw netlist::Error(binding.deck().input_bounds[0].position, "only a transient takes a condition on inputs",
                           "give each input a range of its own");
    set_coordinates(card);
    set_questions();
    result_.accuracy = problem_.accuracy = card.accuracy.value_or(problem_.accuracy);
    problem_.is_accuracy_asked = card.accuracy || problem_.requirements.empty();
    problem_.observables = circuit_.observables();
  }

  AnalysisResult run(Results& results) {
    std::optional<WorstCaseContext> context;
    try {
      context.emplace(make_context(problem_, binding_.budget()));
    } catch (const Refusal& refusal) {
      circuit_.fail(refusal.what(), refusal.hint());
    }
    result_.answer = find_worst_cases(*context);
    for (const auto& [threshold, requirement, margin] : levels_)
      add_margin(result_.thresholds[threshold], result_.answer.margins[requirement][margin]);
    warn_of_missing_bounds();
    for (std::size_t r = 0; r < result_.assertions.size(); ++r) {
      const netlist::Specification& assertion = result_.assertions[r];
      if (auto& witness = result_.answer.decisions[r].witness)
        add_deck(*witness, circuit_.stamps().model, node_forms(), assertion.name,
                 fmt::format("breaks the assertion {}: {}", assertion.name, assertion.text), signals_of(assertion),
                 results);
    }
    if (result_.of != Simulation::ac) find_stability(*context, results);
    keep_measures_with_ranges();
    std::string reason = result_.answer.reason;
    return {{}, std::move(reason), std::move(result_)};
  }

 private:
  /// A threshold that is all there is to one margin of a requirement.
  struct Level {
    std::size_t threshold;
    std::size_t requirement;
    std::size_t margin;
  };

  void set_coordinates(const netlist::WorstCaseCard& card) {
    for (const State* parameter : circuit_.equations().parameters())
      problem_.box.push_back({parameter->low, parameter->high});
    problem_.nominal = circuit_.nominal_parameters();
    problem_.guess = circuit_.guess();
    problem_.points = {0};
    result_.unknowns = circuit_.deck().unknowns;
    result_.exact_parts = binding_.deck().exact_parts;
    if (card.of == Simulation::dc) {
      result_.axis = circuit_.axes().front();
      result_.unknowns.erase(result_.unknowns.begin());
      problem_.axis = 0;
      problem_.points = result_.axis.points;
      if (!std::ranges::is_sorted(problem_.points) && !std::ranges::is_sorted(problem_.points, std::greater{}))
        throw netlist::Error({}, "the values of a robust sweep must ascend or descend");
    } else if (card.of == Simulation::ac) {
      result_.axis = {"frequency", "Hz", card.ac.is_logarithmic, problem_.points = card.ac.frequencies};
      problem_.stimuli = circuit_.stamps().stimuli;
      problem_.axis = problem_.box.size();
      problem_.box.push_back({problem_.points.front(), problem_.points.back()});
      problem_.nominal.push_back(problem_.points.front());
    }
  }

  void set_questions() {
    std::vector<netlist::Probe> shown = circuit_.shown(true);
    const auto is_usual = [](const netlist::Probe& probe) { return probe.position.file == nullptr; };
    if (std::ranges::count_if(shown, is_usual) > std::ptrdiff_t{max_shown_states}) {
      binding_.diagnostics().warn(position_, fmt::format("only the first {} signals are bounded", max_shown_states),
                                  "name those that matter in a .print");
      std::size_t usual = 0;
      std::erase_if(shown, [&](const netlist::Probe& probe) { return is_usual(probe) && ++usual > max_shown_states; });
    }
    for (const netlist::Probe& probe : shown) {
      result_.signals.push_back(probe.name);
      problem_.signals.push_back(circuit_.quantity(probe.value));
    }
    problem_.measures = circuit_.measures();
    result_.assertions = circuit_.questions().assertions;
    for (const netlist::Specification& assertion : result_.assertions) add_requirement(assertion);
  }

  void add_requirement(const netlist::Specification& assertion) {
    Expr truth =
        assertion.quantifier == netlist::Specification::Quantifier::never ? negation(assertion.truth) : assertion.truth;
    if (truth.is_piecewise_linear()) truth = as_half_spaces(truth);
    WorstCaseProblem::Requirement& requirement = problem_.requirements.emplace_back(
        WorstCaseProblem::Requirement{{}, {assertion.from, assertion.to}, assertion.is_on_measures});
    const std::vector<netlist::Probe>& watched = circuit_.questions().watched;
    const bool has_levels = with_names(truth, watched).is_piecewise_linear();
    for (const Expr& part : truth.op() == Expr::Op::all ? truth.operands() : std::vector{truth}) {
      const std::size_t first = result_.thresholds.size();
      const Expr named = with_names(part, watched);
      if (has_levels)
        add_thresholds(as_half_spaces(named), watched, assertion.name, {assertion.from, assertion.to},
                       result_.thresholds);
      const bool is_distance = named.operands().size() == 1 && named.operands()[0].is_affine();
      if (is_distance && result_.thresholds.size() == first + 1 && !assertion.is_on_measures)
        levels_.push_back({first, problem_.requirements.size() - 1, requirement.margins.size()});
      bool is_strict = false;
      const Expr margin = margin_of(part, is_strict);
      requirement.margins.emplace_back(circuit_.quantity(margin), is_strict);
    }
  }

  /// A margin over the whole sweep also bounds its signal.
  void add_margin(Threshold& threshold, double margin) {
    threshold.margin = margin;
    const auto signal = std::ranges::find(result_.signals, threshold.signal);
    const bool is_everywhere =
        !problem_.axis || Interval{threshold.window.from, threshold.window.to}.contains(problem_.box[*problem_.axis]);
    if (signal == result_.signals.end() || !threshold.is_plain || threshold.side == 0 || !is_everywhere ||
        !std::isfinite(margin))
      return;
    narrow_bounds(result_.answer.signals[static_cast<std::size_t>(signal - result_.signals.begin())],
                  threshold.proved_range());
  }

  void keep_measures_with_ranges() {
    const std::vector<MeasureRange> all = std::exchange(result_.answer.measures, {});
    for (std::size_t m = 0; m < all.size(); ++m) {
      const netlist::Measure& card = circuit_.questions().measures[m];
      if (!MeasureBounds::takes(problem_.measures[m])) {
        binding_.diagnostics().warn(
            card.position, fmt::format("the measurement {} gets no range", card.name),
            "MAX, MIN, PP, FIND, WHEN and the margins get one within fixed limits, and so do TRIG ... TARG and PARAM");
        continue;
      }
      result_.measured.push_back({card.name, unit_signal_of(card, result_.axis.name, result_.measured)});
      result_.answer.measures.push_back(all[m]);
    }
  }

  void warn_of_missing_bounds() const {
    for (std::size_t i = 0; i < result_.signals.size(); ++i) {
      if (result_.answer.signals[i].bounds.high == -infinity)
        binding_.diagnostics().warn(position_,
                                    fmt::format("the response is zero, so {} has no value in dB", result_.signals[i]),
                                    "no AC source reaches it; a stage may be saturated or cut off");
    }
    if (!result_.answer.singular) return;
    std::vector<std::string> values;
    const Witness point = witness_of(problem_, {0, *result_.answer.singular});
    if (problem_.axis) values.push_back(fmt::format("{} = {:.6g}", result_.axis.name, point.time));
    for (const auto& [name, value] : point.parameters) values.push_back(fmt::format("{} = {:.6g}", name, value));
    binding_.diagnostics().warn(
        position_,
        fmt::format("the equations are singular{}, so there is no bound near {}",
                    problem_.is_ac() ? ", or a response is zero, within the tolerances" : " within the tolerances",
                    netlist::list_of(values)),
        problem_.is_ac() ? "a resonance without losses or a perfect notch lies there"
                         : "a loop gain of 1, or a resistance that cancels another, lies there");
  }

  /// The voltages and currents that an assertion is about.
  std::vector<Expr> signals_of(const netlist::Specification& assertion) const {
    std::vector<Expr> values{assertion.truth};
    for (const netlist::Measure& measure :
         assertion.is_on_measures ? circuit_.questions().measures : std::vector<netlist::Measure>{})
      values.insert(values.end(), {measure.value, measure.moment ? measure.moment->difference : Expr()});
    if (!problem_.is_ac()) return values;
    std::set<std::string> names;
    for (const Expr& value : std::exchange(values, {})) collect_signals(value, names);
    for (const auto& [name, phasor] : circuit_.phasor_parts()) {
      if (names.contains(name)) values.insert(values.end(), {phasor.numerator, phasor.denominator.value_or(0.0)});
    }
    return values;
  }

  std::vector<Form> node_forms(const mna::Network* network = nullptr) const {
    std::vector<Form> forms;
    for (const std::string& node : circuit_.stamps().nodes)
      forms.push_back(network != nullptr ? network->form(netlist::voltage(node))
                                         : circuit_.stamps().signals.form(netlist::voltage(node)));
    return forms;
  }

  void add_deck(Witness& witness, const Model& model, const std::vector<Form>& nodes, const std::string& label,
                const std::string& purpose, const std::vector<Expr>& about, Results& results) const {
    WitnessDeck deck{.purpose = purpose,
                     .circuit = circuit_at_rest(circuit_.deck().circuit, model, witness),
                     .time = witness.time,
                     .analysis = result_.of};
    for (std::size_t i = 0; i < nodes.size() && !problem_.is_linear(); ++i)
      deck.circuit.node_starts.push_back(
          {circuit_.stamps().nodes[i], SparseRow(nodes[i])(witness.setup.guess.data()), true});
    if (problem_.axis) {
      const Interval swept = problem_.box[*problem_.axis];
      deck.stop = problem_.is_ac() ? 10 * witness.time : witness.time < swept.centre() ? swept.high : swept.low;
    }
    if (result_.of == Simulation::dc && circuit_.deck().unknowns[0].role == netlist::Unknown::Role::level)
      deck.swept_source = result_.axis.name;
    add_witness_deck(std::move(deck), label, about, witness, results);
  }

  /// A capacitor in a loop of capacitors and sources has no state, and then the states of the transient are needed.
  void find_stability(const WorstCaseContext& context, Results& results) {
    const double work = work_for_verdict(binding_.budget()) / 10;
    const auto prove = [&](const WorstCaseContext& own, const mna::Network* network) {
      result_.stability = prove_stability(own, work);
      if (auto& witness = result_.stability->witness)
        add_deck(*witness, own.problem.equations.model(), node_forms(network), "unstable",
                 "is at an unstable DC solution", {}, results);
    };
    if (has_independent_states(circuit_.equations(), context.rest)) return prove(context, nullptr);
    try {
      netlist::Diagnostics unheard;
      const mna::Network network(circuit_.deck().circuit, {}, unheard);
      const SparseEquations equations(network.model());
      const WorstCaseProblem problem{
          equations, {}, problem_.box, problem_.nominal, problem_.axis, {problem_.points.front()}, problem_.guess};
      prove(make_context(problem, binding_.budget()), &network);
    } catch (const std::runtime_error& fault) {
      result_.stability = {RobustStability::Verdict::undecided, fault.what()};
    }
  }

  const Binding& binding_;
  netlist::Position position_;
  SweptCircuit circuit_;
  WorstCaseProblem problem_;
  WorstCaseResult result_;
  std::vector<Level> levels_;
};

}  // namespace

AnalysisResult answer(Binding& binding, const netlist::WorstCaseCard& card, netlist::Position position,
                      Results& results) {
  return WorstCaseBinding(binding, card, position).run(results);
}

}  // namespace setspice::analysis
