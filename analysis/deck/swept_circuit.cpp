#include "analysis/deck/swept_circuit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/deck/measurements.hpp"
#include "netlist/circuit/start_values.hpp"

namespace setspice::analysis {
namespace {

using namespace netlist;
using Role = Unknown::Role;

static_assert(static_cast<int>(SweepMeasure::Kind::margin) == static_cast<int>(Measure::Kind::margin));
static_assert(static_cast<int>(Observable::Kind::imaginary) == static_cast<int>(PhasorPart::Kind::imaginary) + 1);

/// What is swept, as an unknown over its range, and the factor from its values as written.
std::pair<Unknown, double> unknown_of(const Sweep& sweep, const Circuit& circuit) {
  const auto [low, high] = std::ranges::minmax(sweep.second);
  const double middle = low + high != 0 ? (low + high) / 2 : high / 2;
  if (!sweep.first.starts_with('#'))
    return {{sweep.first, {}, Role::parameter, middle, low, high, sweep.first == "temp" ? "C" : ""}, 1};
  const Element& element = *std::ranges::find(circuit.elements, sweep.first.substr(1), &Element::name);
  const double factor = element.value_factor;
  const char letter = element.name[element.name.rfind('.') + 1];
  if (letter != 'r')
    return {{element.name, {}, Role::level, factor * middle, factor * low, factor * high, letter == 'v' ? "V" : "A"},
            factor};
  const auto* resistor = std::get_if<Resistor>(&element.part);
  const double resistance = resistor != nullptr ? resistor->resistance.constant().value_or(0) : 0;
  if (std::min(low * resistance, high * resistance) <= 0)
    throw Error(
        {}, fmt::format("{} can only be swept if it is a plain resistor, whose values do not reach 0", element.name));
  return {{element.name, {}, Role::value, resistance, factor * low, factor * high, "ohm"}, factor};
}

}  // namespace

std::vector<pwa::Variable> node_voltages(const mna::Stamps& stamps) {
  std::vector<pwa::Variable> voltages;
  for (const std::string& node : stamps.nodes)
    voltages.push_back(stamps.signals.form(voltage(node)).terms()[0].variable);
  return voltages;
}

pwa::Vector initial_storages(const Circuit& circuit, const mna::Stamps& stamps) {
  constexpr double absurd = 1e6;  // times the usual charge, as of a junction that starts volts forward
  pwa::Vector values;
  for (const mna::Storage& storage : stamps.storages) values.push_back(storage.initial);
  if (std::ranges::all_of(circuit.node_starts, &NodeStart::is_guess)) return values;
  const SignalValues starts = start_values(circuit);
  for (const Element& element : circuit.elements) {
    const auto* law = std::get_if<StoredLaw>(&element.part);
    if (law == nullptr || !law->is_parasitic) continue;
    const auto storage = std::ranges::find(stamps.storages, fmt::format("q({})", element.name), &mna::Storage::name);
    const double charge = substitute(law->stored, starts).constant().value_or(0);
    if (storage != stamps.storages.end() && std::abs(charge) < absurd)
      values[static_cast<std::size_t>(storage - stamps.storages.begin())] = charge;
  }
  return values;
}

pwa::Vector guess_of(const Circuit& circuit, const mna::Stamps& stamps) {
  pwa::Vector variables(stamps.model.variables);
  for (const NodeStart& start : circuit.node_starts)
    variables[stamps.signals.form(voltage(start.node)).terms()[0].variable] = start.voltage;
  return variables;
}

SweptCircuit::SweptCircuit(const Binding& binding, Simulation kind, const std::vector<Sweep>& sweeps,
                           bool has_tolerances, Position position)
    : binding_(binding),
      kind_(kind),
      deck_(has_tolerances ? &binding.uncertain_as_written() : &binding.with_charges()) {
  if (deck_->machine)
    throw Error({}, fmt::format("a .system has no .{} of this kind", name_of(kind)), "use .op, or .robust with a step");
  if (!sweeps.empty()) add_sweeps(sweeps, has_tolerances);
  stamps_ = deck_ == &binding_.with_charges() ? &binding_.stamps()
                                              : &own_stamps_.emplace(mna::with_all_storages(deck_->circuit));
  equations_.emplace(stamps_->model);
  if (kind == Simulation::ac) check_stimuli();
  if (kind != Simulation::ac || !stamps_->model.selectors.empty() || equations_->has_nonlinear_laws())
    ground_floating_nodes(has_tolerances, position);
  phasor_parts_ = deck_->phasor_parts;
  if (kind == Simulation::tran)
    of_tran_ = {.prints = deck_->prints, .prints_everything = deck_->prints_everything, .measures = deck_->measures};
}

void SweptCircuit::add_sweeps(const std::vector<Sweep>& sweeps, bool has_tolerances) {
  std::vector<Unknown> unknowns;
  for (const Sweep& sweep : sweeps) {
    const auto [unknown, factor] = unknown_of(sweep, binding_.deck().circuit);
    swept_.emplace_back(unknowns.size(), pwa::scaled(factor, sweep.second));
    axes_.push_back({unknown.name, unknown.unit, false, swept_.back().second});
    unknowns.push_back(unknown);
  }
  for (const Unknown& tolerance : has_tolerances ? binding_.deck().unknowns : std::vector<Unknown>{}) {
    const auto is_it = [&](const SweptAxis& axis) {
      return axis.name == tolerance.name || axis.name + std::string(Unknown::per_kelvin) == tolerance.name;
    };
    if (std::ranges::none_of(axes_, is_it)) {
      unknowns.push_back(tolerance);
    } else if (tolerance.role != Role::drift) {
      binding_.record({.statement = fmt::format("the sweep of {} takes the place of its tolerance", tolerance.name),
                       .is_accepted = true});
    }
  }
  // A source is set here, whatever its card says, so a sweep of sources alone needs no second reading of the deck.
  const bool is_of_sources =
      !has_tolerances && std::ranges::count(unknowns, Role::level, &Unknown::role) == std::ssize(unknowns);
  deck_ = &own_deck_.emplace(is_of_sources ? binding_.with_charges() : binding_.with_unknowns(unknowns));
  own_deck_->circuit.unknowns = own_deck_->unknowns = unknowns;
  for (const Unknown& unknown : std::span(unknowns).first(sweeps.size())) {
    if (unknown.role != Role::level) continue;
    std::ranges::find(own_deck_->circuit.elements, unknown.name, &Element::name)->part =
        Source{unknown.unit == "V" ? netlist::Quantity::voltage : netlist::Quantity::current, 0.0};
  }
}

void SweptCircuit::ground_floating_nodes(bool has_tolerances, Position position) {
  constexpr double leak = 1e12;
  const std::vector<std::string> floating = mna::floating_nodes(deck_->circuit);
  if (floating.empty()) return;
  if (has_tolerances && kind_ != Simulation::ac) binding_.network().require_paths_to_ground();
  const std::string statement =
      fmt::format("{:g} ohm to the ground is added at {}, which no direct current can leave", leak, list_of(floating));
  binding_.diagnostics().warn(position, statement);
  binding_.record({.statement = statement, .is_accepted = true});
  if (!own_deck_) deck_ = &own_deck_.emplace(*deck_);
  for (const std::string& node : floating)
    own_deck_->circuit.elements.push_back({node + "#leak", {}, node, std::string(ground), Resistor{leak}});
  stamps_ = &own_stamps_.emplace(mna::with_all_storages(deck_->circuit, kind_ == Simulation::tran));
  equations_.emplace(stamps_->model);
}

void SweptCircuit::check_stimuli() const {
  const std::vector<std::string>& others = deck_->circuit.other_in_ac;
  if (!others.empty()) {
    throw Error({}, fmt::format("setspice cannot model the AC value of {}", list_of(others)),
                "a resistor takes no ac=, and a source's AC value no tolerance or table; a controlled source's gain "
                "may have a tolerance");
  }
  if (stamps_->stimuli.empty())
    throw Error({}, "no source has an AC value, so every response is zero", "write one as in V1 in 0 AC 1");
}

pwa::Vector SweptCircuit::nominal_parameters() const {
  pwa::Vector values;
  for (const pwa::State* parameter : equations_->parameters()) values.push_back(parameter->nominal);
  for (const auto& [parameter, points] : swept_) values[parameter] = points.front();
  return values;
}

std::vector<Probe> SweptCircuit::shown(bool with_watched) {
  const Questions& own = questions();
  // A .print that names no analysis is for all that have its signals.
  const bool is_general = kind_ != Simulation::ac && own.prints.empty() && !own.prints_everything;
  std::vector<Probe> asked = is_general ? deck_->prints : own.prints;
  std::erase_if(asked,
                [this](const Probe& probe) { return kind_ != Simulation::tran && probe.value.find_signal("time"); });
  if (with_watched) asked.insert(asked.end(), own.watched.begin(), own.watched.end());
  const bool has_questions = !asked.empty() || (with_watched && !own.measures.empty());
  for (const Measure& measure : with_watched&& asked.empty() ? own.measures : std::vector<Measure>{}) {
    for (const Expr& value : {measure.value, measure.moment ? measure.moment->difference : Expr()}) {
      std::set<std::string> names;
      collect_signals(value, names);
      for (const std::string& name : names) {
        if (name.ends_with(')') && !name.starts_with("margin(")) asked.push_back({name, Expr::signal(name)});
      }
    }
  }
  std::vector<Probe> all;
  const bool shows_usual = !has_questions || (is_general ? deck_->prints_everything : own.prints_everything);
  for (const Expr& signal : shows_usual ? mna::usual_signals(deck_->circuit, stamps_->nodes) : std::vector<Expr>{}) {
    if (kind_ != Simulation::ac) all.push_back({signal.name(), signal});
    if (kind_ != Simulation::ac || signal.name()[0] != 'v') continue;
    for (const auto& [prefix, part] :
         {std::pair("vdb", PhasorPart::Kind::decibels), std::pair("vp", PhasorPart::Kind::phase)}) {
      const std::string name = prefix + signal.name().substr(1);
      phasor_parts_.emplace(name, PhasorPart{part, signal});
      all.push_back({name, Expr::signal(name)});
    }
  }
  all.insert(all.end(), asked.begin(), asked.end());
  std::set<std::string> known;
  std::erase_if(all, [&](const Probe& probe) { return !known.insert(probe.name).second; });
  return all;
}

std::size_t SweptCircuit::observe(const PhasorPart& phasor, Observable::Kind kind) {
  Observable& observable = observables_.emplace_back(Observable{kind, stamps_->signals.form(phasor.numerator)});
  if (phasor.denominator) observable.denominator.emplace(stamps_->signals.form(*phasor.denominator));
  return observables_.size() - 1;
}

std::pair<std::size_t, std::size_t> SweptCircuit::parts_of(const PhasorPart& phasor) {
  const std::size_t real = observe(phasor, Observable::Kind::real);
  return {real, observe(phasor, Observable::Kind::imaginary)};
}

/// Each observable stands as the variable with its number plus 1.
std::optional<pwa::Form> SweptCircuit::leaf(const Expr& part) {
  const bool is_level = kind_ != Simulation::ac && part.is_affine() && !part.find_signal("#");
  if (!is_level && part.op() != Expr::Op::signal) return {};
  const pwa::Form form = is_level ? stamps_->signals.form(part) : pwa::Form{};
  const auto [place, is_new] = places_.emplace(
      part.op() == Expr::Op::signal ? part.name() : fmt::format("{}", places_.size()), observables_.size());
  if (is_new && is_level) {
    observables_.push_back({Observable::Kind::level, form.without_offset()});
  } else if (is_new && part.name().starts_with('#')) {
    const std::vector<Measure>& measures = questions().measures;
    observables_.push_back(
        {.kind = Observable::Kind::measure,
         .measure = static_cast<std::size_t>(std::ranges::find(measures, part.name().substr(1), &Measure::name) -
                                             measures.begin())});
  } else if (is_new) {
    const auto phasor = phasor_parts_.find(part.name());
    if (phasor == phasor_parts_.end())
      throw Error({}, fmt::format("a question to .ac cannot depend on {}", part.written_name()));
    observe(phasor->second, static_cast<Observable::Kind>(static_cast<int>(phasor->second.kind) + 1));
  }
  return pwa::Form::of(place->second + 1) + pwa::Form::constant(form.offset());
}

SweptQuantity SweptCircuit::quantity(const Expr& expression) {
  const mna::Translation translation(expression, [this](const Expr& part) { return leaf(part); });
  SweptQuantity result{translation.formula()};
  for (const pwa::Form& argument : translation.arguments())
    result.arguments.push_back(argument.terms()[0].variable - 1);
  return result;
}

SweptQuantity SweptCircuit::quantity(const mna::Storage& storage) {
  observables_.push_back({Observable::Kind::level, pwa::Form::of(storage.variable)});
  return {pwa::Formula::argument(0), {observables_.size() - 1}};
}

SweptQuantity SweptCircuit::of_measures(const Expr& expression) {
  if (const auto name = expression.find_signal(Expr::Source::tolerance))
    throw Error(
        {}, fmt::format("this value of a measurement cannot depend on {}, which is swept or has a tolerance", *name));
  return quantity(expression);
}

SweepMoment SweptCircuit::moment(const Moment& written) {
  return {written.at ? std::optional(of_measures(*written.at)) : std::nullopt, quantity(written.difference),
          edge_of(written), written.count, written.delay};
}

std::vector<SweepMeasure> SweptCircuit::measures() {
  std::vector<SweepMeasure> all;
  const auto of = [this](const std::optional<Moment>& written) {
    return written ? std::optional(moment(*written)) : std::nullopt;
  };
  for (const Measure& card : questions().measures) {
    all.push_back({static_cast<SweepMeasure::Kind>(card.kind),
                   card.kind == Measure::Kind::param ? of_measures(card.value) : quantity(card.value), of(card.from),
                   of(card.to), of(card.moment)});
  }
  return all;
}

void SweptCircuit::fail(const std::string& message, const std::string& hint) const {
  if (!binding_.budget().is_spent() && !has_stored_laws(binding_.deck().circuit)) binding_.network();
  throw Error({}, message, hint);
}

}  // namespace setspice::analysis
