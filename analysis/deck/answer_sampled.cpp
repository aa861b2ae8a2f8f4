#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "analysis/attract/enclosed.hpp"
#include "analysis/attract/simulated_fates.hpp"
#include "analysis/deck/basin_maps.hpp"
#include "analysis/deck/charged_replay.hpp"
#include "analysis/deck/dc_starts.hpp"
#include "analysis/deck/fitting.hpp"
#include "analysis/deck/idealisations.hpp"
#include "analysis/deck/measure_ranges.hpp"
#include "analysis/deck/measurements.hpp"
#include "analysis/deck/orbit_starts.hpp"
#include "analysis/deck/plot_data.hpp"
#include "analysis/deck/starts.hpp"
#include "analysis/deck/steady_sources.hpp"
#include "analysis/deck/witness_decks.hpp"
#include "analysis/robust/enclosed.hpp"
#include "analysis/robust/nominal.hpp"
#include "netlist/expression/half_spaces.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Expr;
using netlist::SampledCard;
using netlist::Specification;
using Quantifier = Specification::Quantifier;

/// Beyond this share of a signal's range, the sampled model is said not to describe the circuit.
constexpr double tolerable_gap = 0.05;

/// The reporting grid, where the deck leaves it open.
constexpr std::size_t dense_steps = 200;

void round_inputs(Witness& witness, const netlist::Machine& machine) {
  for (std::size_t k = 0; k < witness.input_times.size(); ++k) {
    std::map<std::string, double> values;
    for (const auto& [name, series] : witness.inputs) values[name] = series[k];
    machine.round_inputs(values);
    for (auto& [name, series] : witness.inputs) series[k] = values[name];
  }
}

class SampledAnswer {
 public:
  SampledAnswer(Binding& binding, const SampledCard& card, netlist::Position position, const Orbit* orbit = nullptr)
      : binding_(binding),
        orbit_(orbit),
        card_(card),
        position_(position),
        facts_{.is_dense = is_dense(card, binding.deck()), .is_discrete = binding.deck().machine.has_value()},
        fitting_(binding, card.stop, card.kind == SampledCard::Kind::attract, !facts_.is_dense),
        deck_(fitting_.deck()) {
    if (facts_.is_discrete && facts_.is_dense)
      throw netlist::Error({}, "a .system has no time between its steps", "leave out time=dense");
    if (!facts_.is_dense || card.kind != SampledCard::Kind::robust) binding.refuse_uncertain_timing();
    if (card.accuracy && !is_enclosed())
      binding.diagnostics().warn(position, "accuracy is for time=dense, and is ignored");
    choose_signals();
  }

  AnalysisResult robust(Results& results) {
    RobustResult result{{}, {}, deck_.targets, deck_.assertions, thresholds(), has_limit()};
    RobustProblem problem;
    do {
      using enum SampledCard::Method;
      problem = {{}, card_.method == exact ? Method::exact : card_.method == boxes ? Method::boxes : Method::automatic};
      pose(problem.sampled);
      problem.sampled.uses_programs = card_.uses_programs;
      for (const Specification& target : deck_.targets)
        problem.targets.push_back({target.name, condition(target.truth, target.position, problem.sampled)});
      for (const Specification& assertion : deck_.assertions)
        problem.properties.push_back(property_of(assertion, problem.sampled));
      if (facts_.is_dense) result.measured = add_measures(problem);
      result.answer = is_enclosed() ? enclose_robustly(problem, options(), binding_.budget())
                                    : simulate_robustly(problem, binding_.budget());
    } while (!binding_.budget().is_spent() && fitting_.widen(result.answer.bands, facts_.signals.size()));
    if (!is_enclosed() && !facts_.is_discrete) result.answer.nominal = middle_trace(problem.sampled, binding_.budget());
    if (orbit_ != nullptr) describe_orbit(binding_, *orbit_, result);
    for (std::size_t m = result.measured.size(); m-- > 0;) {
      if (!result.measured[m].name.empty()) continue;
      result.measured.erase(result.measured.begin() + static_cast<std::ptrdiff_t>(m));
      result.answer.measures.erase(result.answer.measures.begin() + static_cast<std::ptrdiff_t>(m));
    }
    conclude(result.answer.sampling);
    result.facts = facts_;
    record_impulses(binding_, fitting_.exact(), shown_.all(), position_, result);
    check_added_resistances(binding_, fitting_.exact(), problem, result);
    if (!fitting_.exceeded().empty()) {
      for (const Specification& assertion : deck_.assertions)
        binding_.record({"the sampled model goes beyond the fit of " + netlist::list_of(fitting_.exceeded()),
                         "try a shorter step", false, subject_of(assertion)});
    }
    if (!result.answer.reason.empty() && is_enclosed()) suggest_ideal_diodes();
    add_decks(result, results);
    const std::string reason = result.answer.reason;
    Equations equations;
    if (binding_.wants_pictures()) equations = equations_of(fitting_.fitted().model(), result.answer.modes);
    return {{}, reason, std::move(result), std::move(equations)};
  }

  AnalysisResult attract() {
    refuse_what_moves_equilibria();
    AttractResult result{.has_limit = has_limit()};
    ReachProblem problem;
    do {
      pose(problem = {});
      result.answer = is_enclosed() ? attract_by_enclosures(problem) : find_attraction(problem, binding_.budget());
    } while (!binding_.budget().is_spent() && fitting_.widen(result.answer.bands, facts_.signals.size()));
    if (!is_enclosed() && !fitting_.fitted().fits().empty()) keep_true_equilibria(problem, result.answer);
    if (!is_enclosed() && !facts_.is_discrete &&
        (!fitting_.fitted().fits().empty() || worst_gap(result.answer.sampling, judged_).share > tolerable_gap))
      compare_with_circuit(problem, result.answer, binding_.budget());
    if (binding_.wants_pictures()) result.maps = basin_maps(problem, result.answer, binding_.budget());
    for (const Equilibrium& equilibrium : result.answer.equilibria)
      result.values.push_back(
          values_at(is_enclosed() ? fitting_.exact() : fitting_.fitted(), equilibrium.solution.point));
    record_added_resistances(binding_, fitting_.exact());
    conclude(result.answer.sampling);
    result.facts = facts_;
    const std::string reason = result.answer.reason;
    return {{}, reason, std::move(result)};
  }

 private:
  /// Exact pieces need a sampled model in which every unknown enters linearly.
  bool is_enclosed() const {
    const Model& model = fitting_.fitted().model();
    return facts_.is_dense || !model.laws.empty() ||
           (card_.kind == SampledCard::Kind::attract && model.count(State::Kind::tolerance) > 0);
  }
  bool has_limit() const { return !deck_.limits.empty() || !fitting_.exact().assumptions().empty(); }
  EnclosureOptions options() const {
    return {facts_.is_dense, card_.accuracy.value_or(EnclosureOptions().accuracy),
            card_.accuracy || deck_.assertions.empty()};
  }

  Attraction attract_by_enclosures(ReachProblem problem) const {
    if (const std::optional<Periodicity> sources = period_of_sources())
      return enclose_attraction(std::move(problem), {}, sources, {}, options(), binding_.budget());
    const Model model = within_limit(with_allowed_inputs(fitting_.exact().model(), problem.inputs), problem);
    const DcSolutions dc = find_all_solutions(model, Bias::resting, binding_.budget());
    std::vector<Equilibrium> equilibria;
    for (DcSolution solution : dc.solutions) {
      for (Segments& segments : solution.point.modes) segments = carried_over(model, segments, *problem.fitted.model);
      equilibria.push_back({solution, solution.point.states(model)});
      equilibria.back().breaks_limit = breaks_limit(problem.infeasible, problem.circuit.outputs, solution.point);
    }
    std::vector<Form> values;
    for (const Expr& signal : fitting_.exact().usual_signals()) {
      if (model.count(State::Kind::tolerance) > 0) values.push_back(fitting_.fitted().form(signal));
    }
    Attraction result =
        enclose_attraction(std::move(problem), std::move(equilibria), {}, values, options(), binding_.budget());
    record_other_equilibria(dc);
    if (!nominal_solutions_suffice(model, Bias::resting, binding_.budget())) {
      binding_.record(
          {"some tolerances may give other equilibria, and the starts that settle there count as unclassified",
           "try the ends of the tolerances with .step", !dc.solutions.empty()});
    }
    return result;
  }

  void record_other_equilibria(const DcSolutions& dc) const {
    if (!dc.complete) binding_.record({"there may be more equilibria: " + dc.reason, "simplify the nonlinear parts"});
  }

  /// Chords can cross a load line where the law does not, as across a pole. Each true equilibrium keeps the nearest
  /// one.
  void keep_true_equilibria(const ReachProblem& problem, Attraction& answer) const {
    const Model model = within_limit(with_allowed_inputs(fitting_.exact().model(), problem.inputs), problem);
    const DcSolutions dc = find_all_solutions(model, Bias::resting, binding_.budget());
    record_other_equilibria(dc);
    std::vector<Equilibrium> fitted = std::exchange(answer.equilibria, {});
    for (const DcSolution& solution : dc.solutions) {
      const Vector states = solution.point.states(model);
      const auto distance = [&](const Equilibrium& other) { return sum_distance(states, 1, other.states); };
      const auto nearest = std::ranges::min_element(fitted, {}, distance);
      if (nearest == fitted.end() || distance(*nearest) > tolerable_gap * (sum_norm(states) + start_size_)) {
        DcSolution own = solution;
        own.point.variables.resize(std::max(own.point.variables.size(), fitting_.fitted().model().variables));
        answer.equilibria.push_back({.solution = own, .states = states, .note = "The fitted laws do not have it."});
        continue;
      }
      answer.equilibria.push_back(std::move(*nearest));
      fitted.erase(nearest);
    }
    for (const Equilibrium& invented : fitted) {
      if (invented.attracted.share == 0) continue;
      answer.unclassified.share += invented.attracted.share;
      answer.unclassified.lists_all = false;
      binding_.record(
          {"the fitted laws lead some starts to an equilibrium that the circuit does not have", "use time=dense"});
    }
  }

  /// One on measurements is posed with those.
  Property property_of(const Specification& assertion, ReachProblem& problem) const {
    if (assertion.is_on_measures && !facts_.is_dense)
      throw netlist::Error(assertion.position, "only .robust with time=dense gives measurements a range");
    if (assertion.is_on_measures) return {.name = assertion.name, .is_on_measures = true};
    const bool eventually = assertion.quantifier == Quantifier::eventually;
    const Expr truth = assertion.quantifier == Quantifier::always ? negation(assertion.truth) : assertion.truth;
    return {assertion.name, condition(truth, assertion.position, problem), eventually,
            eventually ? condition(negation(truth), assertion.position, problem) : Condition{}, window_of(assertion)};
  }

  /// A `.system` has only its steps.
  Window window_of(const Specification& assertion) const {
    if (!facts_.is_discrete) return {assertion.from, assertion.to};
    return {std::ceil(assertion.from / facts_.step - 1e-9) * facts_.step,
            std::floor(assertion.to / facts_.step + 1e-9) * facts_.step};
  }

  std::vector<Measured> add_measures(RobustProblem& problem) const {
    for (const netlist::Measure& measure : deck_.measures)
      refuse_input_impulses(fitting_.exact(), measure.value, measure.position);
    MeasureRanges ranges(deck_, fitting_.exact(), facts_.step * static_cast<double>(facts_.steps),
                         binding_.diagnostics(), problem);
    for (std::size_t i = 0; i < problem.properties.size(); ++i) {
      const Specification& assertion = deck_.assertions[i];
      if (!assertion.is_on_measures) continue;
      problem.properties[i].condition = ranges.condition(
          assertion.quantifier == Quantifier::never ? assertion.truth : negation(assertion.truth), assertion.position);
    }
    return ranges.measured();
  }

  void choose_signals() {
    const Model& model = fitting_.exact().model();
    const std::size_t n = model.count(State::Kind::dynamic);
    const bool shows_states = n <= max_shown_states || card_.kind == SampledCard::Kind::attract ||
                              (deck_.prints.empty() && deck_.watched.empty());
    if (shows_states) shown_.add_states(model);
    judged_ = shown_.all().size();
    if (card_.kind == SampledCard::Kind::robust) {
      if (n <= max_shown_states) shown_.add_probes(deck_.started);
      shown_.add_probes(deck_.watched);
      for (const netlist::Probe& probe : deck_.prints) {
        if (probe.value.is_affine()) shown_.add({probe.name, probe.value});
        if (!probe.value.is_affine())
          binding_.diagnostics().warn(
              probe.position, fmt::format("{} is not linear in the signals, so .robust does not bound it", probe.name));
      }
      if (deck_.prints_everything || ((n == 0 || facts_.is_discrete) && deck_.prints.empty()))
        shown_.add_usual(fitting_.exact());
    }
    if (judged_ == 0) judged_ = shown_.all().size();
    facts_.signals = shown_.names();
  }

  Condition condition(const Expr& truth, netlist::Position position, ReachProblem& problem) const {
    refuse_input_impulses(fitting_.exact(), truth, position);
    try {
      fitting_.exact().condition(truth, problem.circuit.outputs);
      return fitting_.fitted().condition(truth, problem.fitted.outputs);
    } catch (const netlist::Error& error) {
      throw netlist::Error(position, error.what(), error.hint());
    }
  }

  void pose(ReachProblem& problem) {
    const mna::Network& fitted = fitting_.fitted();
    for (const auto& [side, network] :
         {std::pair(&problem.fitted, &fitted), std::pair(&problem.circuit, &fitting_.exact())}) {
      side->model = &network->model();
      for (const ReportedSignal& signal : shown_.all()) side->outputs.push_back(signal.form(*network));
      for (const Expr& argument : fitting_.arguments()) side->outputs.push_back(network->form(argument));
    }
    problem.signals = shown_.all().size();
    problem.banded = problem.fitted.outputs.size();
    for (const auto& [truth, position] : deck_.limits)
      problem.infeasible.parts.push_back(condition(negation(truth), position, problem));
    for (const Form& excess : fitted.assumptions()) {
      problem.infeasible.parts.push_back({Condition::Kind::atom, {}, problem.fitted.outputs.size(), true});
      for (ReachProblem::ModelWithOutputs* side : {&problem.fitted, &problem.circuit}) side->outputs.push_back(-excess);
    }
    problem.starts = make_starts(binding_, deck_, fitted, fitting_.exact());
    if (orbit_ != nullptr) problem.starts = {start_on(*orbit_, problem.starts.front())};
    problem.inputs = make_inputs(deck_, fitted);
    if (card_.step || facts_.is_discrete) {
      facts_.step = card_.step.value_or(1);
      const double ratio = card_.stop / facts_.step;
      const bool is_whole = ratio > 0.5 && std::abs(ratio - std::round(ratio)) <= 1e-6;
      facts_.steps = static_cast<std::size_t>(is_whole ? std::round(ratio) : std::ceil(ratio));
      if (!is_whole && facts_.is_dense) facts_.step = card_.stop / static_cast<double>(facts_.steps);
      if (!is_whole && !facts_.is_dense && card_.kind == SampledCard::Kind::robust) problem.stop = card_.stop;
    } else if (!facts_.chose_step) {
      facts_.steps = facts_.is_dense ? dense_steps : choose_steps(problem, card_.stop, judged_, binding_.budget());
      facts_.step = card_.stop / static_cast<double>(facts_.steps);
      facts_.chose_step = true;
    }
    problem.step = facts_.step;
    problem.steps = facts_.steps;
    describe_starts(problem.starts);
  }

  void describe_starts(const std::vector<Start>& starts) {
    const Model& model = fitting_.exact().model();
    const std::size_t shown = model.states.size() - model.count(State::Kind::input);
    facts_.variables.clear();
    for (std::size_t i = 0; i < shown; ++i) facts_.variables.push_back(model.states[i].name);
    facts_.unknowns = deck_.unknowns;
    facts_.exact_parts = deck_.exact_parts;
    const InitialSet& widest =
        std::ranges::max_element(starts, {}, [](const Start& start) { return start.set.dimension(); })->set;
    facts_.dimension = widest.dimension();
    start_size_ = sum_norm(widest.M.entries());
    if (!widest.resting.empty()) facts_.rest = deck_.rest;
    facts_.axes.clear();
    facts_.outlines.clear();
    // Each unknown is drawn along the last variable that it moves: a tolerance, if it is one.
    // A state that never changes is a parameter, and comes first.
    std::vector<std::size_t> order(widest.dimension());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_partition(order, [&](std::size_t j) {
      const auto state = std::ranges::find(model.states, widest.axes[j].name, &State::name);
      return facts_.is_discrete && state != model.states.end() && state->rate.is_zero();
    });
    for (const std::size_t j : std::span(order).first(std::min<std::size_t>(order.size(), 2))) {
      std::size_t axis = shown;
      while (axis-- > 0 && (widest.M(axis, j) == 0 || std::ranges::count(facts_.axes, axis) > 0)) continue;
      const auto named = std::ranges::find(facts_.variables, widest.axes[j].name);
      if (named != facts_.variables.end()) axis = static_cast<std::size_t>(named - facts_.variables.begin());
      if (axis < shown && std::ranges::count(facts_.axes, axis) == 0) facts_.axes.push_back(axis);
    }
    for (const Start& start : starts) {
      if (start.set.dimension() <= VertexPiece::max_dimension)
        facts_.outlines.push_back(VertexPiece(start.set).outline(0, 0));
    }
  }

  /// Only dense time without inputs has orbits.
  std::optional<Periodicity> period_of_sources() const {
    const Model& model = fitting_.exact().model();
    return facts_.is_dense && model.count(State::Kind::input) == 0 ? eventual_periodicity(model) : std::nullopt;
  }

  void refuse_what_moves_equilibria() const {
    if (!period_of_sources()) require_constant_sources(fitting_.exact().model(), ".attract");
    if (facts_.is_discrete && is_enclosed())
      throw netlist::Error({}, ".attract takes no .tol on a .system", "use .input, which covers it, or .step");
    if (fitting_.exact().model().count(State::Kind::dynamic) == 0)
      throw netlist::Error({}, "the circuit has no states, so nothing is attracted", ".op gives its solutions");
  }

  std::vector<Threshold> thresholds() const {
    std::vector<Threshold> result;
    for (const netlist::Requirement& limit : deck_.limits)
      add_thresholds(as_half_spaces(limit.truth), deck_.watched, "limit", {0, infinity}, result);
    for (const auto* list : {&deck_.targets, &deck_.assertions}) {
      for (const Specification& one : *list)
        add_thresholds(as_half_spaces(one.quantifier == Quantifier::never ? negation(one.truth) : one.truth),
                       deck_.watched, one.name, {one.from, one.to}, result);
    }
    return result;
  }

  void conclude(const SamplingCheck& check) {
    facts_.fits = fitting_.report();
    if (is_enclosed()) return;
    const SamplingError gap = worst_gap(check, judged_);
    if (gap.share <= tolerable_gap) return;
    const std::string& signal = facts_.signals[gap.signal];
    binding_.diagnostics().warn(
        position_,
        gap.is_between_samples ? fmt::format("the step is too coarse to describe the circuit: between samples, {} goes "
                                             "{:.3g} further ({:.0f}% of its range)",
                                             signal, check.overshoot[gap.signal], 100 * gap.share)
                               : fmt::format("the step is too coarse to describe the circuit: on a worst case, {} is "
                                             "{:.3g} off ({:.0f}% of its range)",
                                             signal, check.deviation[gap.signal], 100 * gap.share),
        facts_.chose_step ? "near a boundary between fates, or in chaos, trajectories part at any step"
                          : "the answer is about the sampled model; take a shorter step, or auto");
  }

  void suggest_ideal_diodes() const {
    const std::vector<Law>& laws = fitting_.exact().model().laws;
    const auto device_of = [](const Law& law) { return law.name.substr(0, law.name.find('#')); };
    const auto diode = std::ranges::find_if(
        laws, [&](const Law& law) { return law.junction && !deck_.circuit.transistors.contains(device_of(law)); });
    if (diode == laws.end()) return;
    binding_.diagnostics().warn(
        position_,
        fmt::format("the exponential law of {} is slow to enclose where it switches hard", device_of(*diode)),
        "an ideal diode is far quicker, as in *@ .model NAME D(Vfwd=0.7 Ron=1)");
  }

  void add_decks(RobustResult& result, Results& results) const {
    const std::string where = facts_.is_dense ? "" : " in the sampled model";
    const auto add = [&](std::optional<Witness>& witness, const std::string& label, const std::string& purpose,
                         const std::vector<Expr>& truths) {
      if (witness && deck_.machine) round_inputs(*witness, *deck_.machine);
      if (witness && !deck_.machine)
        add_witness_deck(binding_, fitting_.exact(), *witness, label,
                         !truths.empty() && truths[0].find_signal("#")
                             ? purpose
                             : fmt::format("{} at {:g} s", purpose, witness->time),
                         truths, results);
    };
    for (std::size_t i = 0; i < result.assertions.size(); ++i) {
      const Specification& assertion = result.assertions[i];
      const std::vector<netlist::Measure> measures = measures_behind(assertion.truth, deck_.measures);
      std::vector<Expr> subjects{assertion.truth};
      for (const netlist::Measure& measure : measures) {
        subjects.push_back(measure.value);
        for (const auto* moment : {&measure.from, &measure.to, &measure.moment}) {
          if (*moment) subjects.push_back((*moment)->difference);
        }
      }
      add(result.answer.decisions[i].witness, assertion.name, fmt::format("breaks '{}'", assertion.text), subjects);
      Decision& decision = result.answer.decisions[i];
      if (decision.witness && !decision.witness->deck.empty()) results.witnesses.back().measures = measures;
      if (can_replay(assertion, decision, facts_) && must_replay_with_charges(binding_) && !binding_.is_charged())
        replay_with_charges(assertion, card_.stop, shown_.all(), results.witnesses.back(), decision, binding_.budget());
    }
    for (std::size_t i = 0; i < result.targets.size(); ++i) {
      const Specification& target = result.targets[i];
      add(result.answer.targets[i].witness, "target-" + target.name, fmt::format("reaches '{}'{}", target.text, where),
          {target.truth});
    }
    if (result.answer.stability)
      add(result.answer.stability->witness, "unstable", "is on an unstable orbit, which closes", {});
    std::vector<Expr> limits;
    for (const netlist::Requirement& limit : deck_.limits) limits.push_back(limit.truth);
    add(result.answer.infeasible.witness, "limit", "breaks .limit" + where, limits);
  }

  Binding& binding_;
  const Orbit* orbit_;  ///< that all trajectories start on, at nominal values
  const SampledCard& card_;
  netlist::Position position_;
  SampledFacts facts_;
  Fitting fitting_;
  const netlist::Deck& deck_;
  ReportedSignals shown_;
  double start_size_ = 0;   ///< of the initial set, in the states' units
  std::size_t judged_ = 0;  ///< the first signals, by which the step is judged: the states, if they are shown
};

}  // namespace

bool is_dense(const SampledCard& card, const netlist::Deck& deck) {
  if (card.time != SampledCard::Time::automatic || deck.machine) return card.time == SampledCard::Time::dense;
  if (card.kind == SampledCard::Kind::robust) return !card.names_method && !deck.assertions.empty();
  const auto has_waveform = [](const netlist::Element& element) {
    const auto* source = std::get_if<netlist::Source>(&element.part);
    return source != nullptr && source->shape;
  };
  const auto samples_badly = [](const netlist::Element& element) {
    const auto* law = std::get_if<netlist::Controlled>(&element.part);
    const auto* resistor = std::get_if<netlist::Resistor>(&element.part);
    return std::holds_alternative<netlist::Junction>(element.part) ||
           std::holds_alternative<netlist::HystereticSwitch>(element.part) ||
           (law != nullptr && !law->value.is_piecewise_linear()) ||
           (resistor != nullptr && !resistor->resistance.is_piecewise_linear());
  };
  if (std::ranges::any_of(deck.circuit.elements, has_waveform) &&
      std::ranges::none_of(deck.unknowns, &netlist::Unknown::is_input))
    return true;
  return !card.step && (std::ranges::any_of(deck.circuit.elements, samples_badly) ||
                        !std::ranges::all_of(deck.unknowns, &netlist::Unknown::is_input));
}

AnalysisResult answer_robust(Binding& binding, const SampledCard& card, netlist::Position position, Results& results) {
  return SampledAnswer(binding, card, position).robust(results);
}

AnalysisResult answer(Binding& binding, const SampledCard& card, netlist::Position position, Results& results) {
  if (card.kind != SampledCard::Kind::robust) return SampledAnswer(binding, card, position).attract();
  const bool has_charges = must_replay_with_charges(binding) || has_stored_laws(binding.deck().circuit);
  return (has_charges && is_dense(card, binding.deck()) ? answer_charged : answer_robust)(binding, card, position,
                                                                                          results);
}

AnalysisResult answer_on(const Orbit& nominal, Binding& binding, const SampledCard& card, netlist::Position position,
                         Results& results) {
  return SampledAnswer(binding, card, position, &nominal).robust(results);
}

void check_questions(Binding& binding) {
  const netlist::Deck& deck = binding.uncertain();
  if ((deck.inits.empty() && deck.unknowns.empty()) || has_stored_laws(deck.circuit)) return;
  const mna::Network network = binding.network_of(deck);
  make_starts(binding, deck, network, network);
  make_inputs(deck, network);
}

}  // namespace setspice::analysis
