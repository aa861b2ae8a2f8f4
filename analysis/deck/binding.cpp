#include "analysis/deck/binding.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/deck/steady_sources.hpp"
#include "netlist/circuit/junction_parts.hpp"
#include "netlist/expression/half_spaces.hpp"

namespace setspice::analysis {
namespace {

using namespace netlist;

double shortest_run(const Deck& deck) {
  double duration = forever;
  for (const Analysis& analysis : deck.analyses) {
    if (const auto* tran = std::get_if<TranCard>(&analysis.card)) duration = std::min(duration, tran->stop);
    if (const auto* sampled = std::get_if<SampledCard>(&analysis.card)) duration = std::min(duration, sampled->stop);
    const auto* pss = std::get_if<PssCard>(&analysis.card);
    if (pss != nullptr && (pss->is_robust || deck.analyses.size() == 1))
      duration = std::min(duration, pss->period.value_or(forever));
  }
  return duration == forever ? 1e-3 : duration;
}

bool asks_about_time(const Deck& deck) {
  std::vector<Expr> all;
  for (const Probe& probe : deck.prints) all.push_back(probe.value);
  for (const auto* list : {&deck.inits, &deck.limits}) {
    for (const Requirement& requirement : *list) all.push_back(requirement.truth);
  }
  for (const auto* list : {&deck.targets, &deck.assertions}) {
    for (const Specification& specification : *list) all.push_back(specification.truth);
  }
  for (const Measure& measure : deck.measures) {
    all.push_back(measure.value);
    for (const auto& moment : {measure.from, measure.to, measure.moment}) {
      if (moment) all.push_back(moment->difference);
    }
  }
  return std::ranges::any_of(all, [](const Expr& expression) { return expression.find_signal("time").has_value(); });
}

}  // namespace

Binding::Binding(const netlist::ParsedDeck& parsed, Overrides overrides, Deck deck, Diagnostics& diagnostics,
                 const Budget& budget, bool wants_pictures)
    : parsed_(parsed),
      overrides_(std::move(overrides)),
      deck_(std::move(deck)),
      diagnostics_(diagnostics),
      budget_(budget),
      wants_pictures_(wants_pictures) {
  if (!has_stored_laws(deck_.circuit)) return;
  with_charges_ = deck_;
  choose_charges(deck_);
}

void Binding::choose_charges(Deck& deck) const {
  remove_parasitic_charges(deck.circuit, [&](const std::string& device) {
    return !is_charged_ ||
           std::ranges::any_of(deck.neglects, [&](const Neglect& neglect) { return neglect.covers("charge", device); });
  });
  if (is_charged_) linearise_stored_laws(deck.circuit);
}

std::unique_ptr<Binding> Binding::charged(const Budget& budget) const {
  auto own = std::make_unique<Binding>(parsed_, overrides_, with_charges(), diagnostics_, budget, wants_pictures_);
  own->is_charged_ = true;
  own->choose_charges(own->deck_ = with_charges());
  return own;
}

std::unique_ptr<Binding> Binding::steady() const {
  auto own =
      std::make_unique<Binding>(parsed_, overrides_, as_steady(with_charges()), diagnostics_, budget_, wants_pictures_);
  own->is_steady_ = true;
  return own;
}

const mna::Stamps& Binding::stamps() const {
  return stamps_ ? *stamps_ : stamps_.emplace(mna::with_all_storages(with_charges().circuit, asks_about_time(deck_)));
}

bool Binding::is_sparse(Simulation kind) const {
  if (deck_.machine) return false;
  if (!deck_.circuit.transistors.empty() || has_stored_laws(deck_.circuit)) return true;
  if (kind != Simulation::tran) return false;
  const auto has = [this]<class Part>(const Part& /*example*/) {
    return std::ranges::any_of(deck_.circuit.elements,
                               [](const Element& element) { return std::holds_alternative<Part>(element.part); });
  };
  // State equations are dense, so each step costs the cube of the number of laws, and junctions make them stiff.
  constexpr std::size_t most_dense_laws = 4;
  return has(Junction{}) || (has(Controlled{}) && stamps().model.laws.size() > most_dense_laws);
}

const mna::Network& Binding::network() const { return network_ ? *network_ : network_.emplace(network_of(deck_)); }

Deck Binding::with_unknowns(std::vector<Unknown> unknowns) const {
  const Deck nominal{
      .unknowns = std::move(unknowns), .input_bounds = deck_.input_bounds, .exact_parts = deck_.exact_parts};
  Diagnostics own;
  Deck deck = elaborate(parsed_, overrides_, own, &nominal);
  const auto fault = std::ranges::find(own.all(), Diagnostic::Severity::error, &Diagnostic::severity);
  if (fault != own.all().end())
    throw Error({}, fmt::format("the sweep cannot run, as at line {}, {}", fault->line, fault->message),
                "sweep with .step instead");
  return deck;
}

mna::Network Binding::network_of(const Deck& deck, mna::FitPlan plan) const {
  if (deck.machine) return {*deck.machine, deck.circuit, asks_about_time(deck)};
  mna::Network network(deck.circuit, {shortest_run(deck), asks_about_time(deck), std::move(plan), 1, is_charged_},
                       diagnostics_);
  const auto jumps = [&](std::size_t drive) {
    constexpr double any_time = 1e300;
    return !network.model().drives[drive].waveform.jumps(any_time).empty();
  };
  for (const auto& [refusal, cause] : network.uncertain_shares()) {
    if (cause.by_input || (cause.by_start && deck.rest != Rest::op) || std::ranges::any_of(cause.drives, jumps))
      throw Error(refusal);
  }
  return network;
}

void Binding::refuse_uncertain_timing() const {
  for (const Element& element : uncertain().circuit.elements) {
    const auto* source = std::get_if<Source>(&element.part);
    if (source != nullptr && source->shape && !source->shape->line.delays.empty()) {
      throw Error(element.position, "this analysis cannot follow the tolerances in the times of " + element.name,
                  "use .robust with time=dense");
    }
  }
}

mna::Network Binding::more_ideal_network_of(const Deck& deck, double factor) const {
  Diagnostics unheard;
  return {deck.circuit, {shortest_run(deck), asks_about_time(deck), {}, factor, is_charged_}, unheard};
}

void Binding::record(Caveat caveat) const {
  const auto is_same = [&](const Caveat& other) {
    return other.statement == caveat.statement && other.subject == caveat.subject;
  };
  if (std::ranges::none_of(caveats_, is_same)) caveats_.push_back(std::move(caveat));
}

const Deck& Binding::uncertain() const {
  if (deck_.unknowns.empty()) return deck_;
  if (uncertain_) return *uncertain_;
  choose_charges(uncertain_.emplace(uncertain_as_written()));
  split_uncertain_junctions(uncertain_->circuit);
  return *uncertain_;
}

const Deck& Binding::uncertain_as_written() const {
  if (deck_.unknowns.empty()) return with_charges();
  if (as_written_) return *as_written_;
  const std::size_t known = diagnostics_.errors();
  Deck deck = elaborate(parsed_, overrides_, diagnostics_, &deck_);
  if (diagnostics_.errors() > known) throw Error({}, "this analysis cannot run with those tolerances");
  return as_written_.emplace(is_steady_ ? as_steady(std::move(deck)) : std::move(deck));
}

void ReportedSignals::add(ReportedSignal shown) {
  if (known_.insert(shown.name).second) all_.push_back(std::move(shown));
}

void ReportedSignals::add_states(const pwa::Model& model) {
  for (std::size_t i = 0; i < model.count(pwa::State::Kind::dynamic); ++i) {
    const std::string& name = model.states[i].name;
    if (!name.starts_with("q(") && !name.starts_with("flux(")) add({name, {}, i});
  }
}

void ReportedSignals::add_probes(const std::vector<Probe>& probes) {
  for (const Probe& probe : probes) add({probe.name, probe.value});
}

void ReportedSignals::add_usual(const mna::Network& network) {
  for (const Expr& signal : network.usual_signals()) add({signal.name(), signal});
}

std::vector<std::string> ReportedSignals::names() const {
  std::vector<std::string> names;
  for (const ReportedSignal& shown : all_) names.push_back(shown.name);
  return names;
}

pwa::Vector given_guess(const Deck& deck, const mna::Network& network) {
  pwa::Vector guess(deck.circuit.node_starts.empty() ? 0 : network.common_variables());
  for (const NodeStart& start : deck.circuit.node_starts)
    guess[network.form(voltage(start.node)).terms()[0].variable] = start.voltage;
  return guess;
}

pwa::Vector after_first_jumps(const pwa::System& system, pwa::Vector states) {
  const std::size_t n = states.size();
  pwa::Vector before = states;
  for (const double value : still_drives(system.model(), pwa::Bias::initial)) before.push_back(value);
  states.resize(before.size());
  pwa::Clock(system.model()).move_to(0, std::span(states).subspan(n));
  scale_drives(system.model(), before);
  scale_drives(system.model(), states);
  system.state_jump(pwa::Row(before).subspan(n), states);
  states.resize(n);
  return states;
}

void add_thresholds(const Expr& half_spaces, const std::vector<netlist::Probe>& watched, const std::string& label,
                    Window window, std::vector<Threshold>& thresholds) {
  if (half_spaces.op() == Expr::Op::all || half_spaces.op() == Expr::Op::any) {
    const std::size_t first = thresholds.size();
    for (const Expr& part : half_spaces.operands()) add_thresholds(part, watched, label, window, thresholds);
    for (std::size_t t = first; t < thresholds.size() && half_spaces.op() == Expr::Op::any; ++t) thresholds[t].side = 0;
  } else if (half_spaces.is_truth()) {
    netlist::Spelling spelling = spell(half_spaces.operands()[0]);
    for (const netlist::Probe& probe : watched) {
      const netlist::Spelling own = probe.value.is_affine() ? spell(probe.value) : netlist::Spelling{};
      if (own.name != spelling.name) continue;
      spelling = {probe.name, spelling.factor / own.factor,
                  spelling.offset - spelling.factor / own.factor * own.offset};
      break;
    }
    if (const std::size_t minus = spelling.name.find(") - v(");
        spelling.name.starts_with("v(") && std::ranges::count(spelling.name, '(') == 2 && minus != std::string::npos) {
      spelling.name.replace(minus, 6, 1, ',');
    }
    thresholds.push_back({spelling.name, -spelling.offset / spelling.factor, label, window,
                          std::abs(spelling.factor) == 1, spelling.factor > 0 ? 1.0 : -1.0});
  }
}

void require_constant_sources(const pwa::Model& model, std::string_view card) {
  std::vector<std::string> varying;
  for (const pwa::Drive& drive : model.drives)
    varying.push_back(drive.name.empty() ? "a condition on time" : drive.name);
  if (varying.empty()) return;
  throw Error({}, fmt::format("{} needs constant sources, and {} varies in time", card, list_of(varying)),
              fmt::format("give its range instead, as in .input {}=[0,1]", varying.front()));
}

}  // namespace setspice::analysis
