#pragma once

#include <utility>

#include "analysis/deck/results.hpp"
#include "analysis/search/verdict.hpp"
#include "mna/network.hpp"
#include "netlist/elaborate.hpp"

namespace setspice::analysis {

/// A signal that results show: a state, or an expression.
struct ReportedSignal {
  std::string name;
  netlist::Expr value;
  std::optional<std::size_t> state;

  pwa::Form form(const mna::Network& network) const {
    return state ? pwa::Form::of(network.model().states[*state].variable) : network.form(value);
  }
};

/// A deck at one point of its sweep, with the model of its nominal circuit.
class Binding {
 public:
  Binding(const netlist::ParsedDeck& parsed, netlist::Overrides overrides, netlist::Deck deck,
          netlist::Diagnostics& diagnostics, const Budget& budget, bool wants_pictures);
  Binding(const Binding&) = delete;
  Binding& operator=(const Binding&) = delete;
  ~Binding() = default;

  /// The same deck as a steady state sees it. See `as_steady`.
  std::unique_ptr<Binding> steady() const;

  /// The same deck with its charges as states, but for those that it neglects. The budget must outlive it.
  std::unique_ptr<Binding> charged(const Budget& budget) const;
  bool is_charged() const { return is_charged_; }

  /// Without the charges of semiconductors, unless it `is_charged`. The sparse equations always have them.
  const netlist::Deck& deck() const { return deck_; }
  const netlist::Deck& with_charges() const { return with_charges_ ? *with_charges_ : deck_; }
  /// Whether `.op` or `.tran` works on the sparse equations, as `.dc` and `.ac` always do.
  bool is_sparse(netlist::Simulation kind) const;
  /// The nominal circuit's equations, with all its storages.
  const mna::Stamps& stamps() const;
  /// It is built when it is first needed. Throws an Error if the circuit is ill-posed.
  const mna::Network& network() const;
  netlist::Diagnostics& diagnostics() const { return diagnostics_; }
  const Budget& budget() const { return budget_; }
  bool wants_pictures() const { return wants_pictures_; }

  /// The deck with its tolerances and inputs as unknowns. Throws an Error where one cannot be.
  const netlist::Deck& uncertain_as_written() const;
  /// The same without the charges of semiconductors, and with its junctions in the form that suits analyses in time.
  const netlist::Deck& uncertain() const;
  /// The deck with these unknowns instead. Throws an Error where one cannot be.
  netlist::Deck with_unknowns(std::vector<netlist::Unknown> unknowns) const;
  /// The model of either deck, which must outlive it.
  mna::Network network_of(const netlist::Deck& deck, mna::FitPlan plan = {}) const;
  /// Throws an Error if a pulse has tolerances in its times, which only a dense `.robust` follows.
  void refuse_uncertain_timing() const;
  /// The same with its added resistances nearer to the ideal by a factor, and without warnings.
  mna::Network more_ideal_network_of(const netlist::Deck& deck, double factor) const;

  /// Any stage of the current analysis records here what it leaves out, adds or may have missed.
  void record(Caveat caveat) const;
  /// Those since the last call.
  Caveats take_caveats() { return std::exchange(caveats_, {}); }

 private:
  void choose_charges(netlist::Deck& deck) const;

  const netlist::ParsedDeck& parsed_;
  netlist::Overrides overrides_;
  netlist::Deck deck_;
  std::optional<netlist::Deck> with_charges_;
  mutable std::optional<netlist::Deck> as_written_;
  mutable std::optional<netlist::Deck> uncertain_;
  netlist::Diagnostics& diagnostics_;
  const Budget& budget_;
  bool wants_pictures_;
  bool is_steady_ = false;
  bool is_charged_ = false;
  mutable std::optional<mna::Network> network_;
  mutable std::optional<mna::Stamps> stamps_;
  mutable Caveats caveats_;
};

/// Tells an assertion from a target of the same name, as the subject of a Caveat.
inline std::string subject_of(const netlist::Specification& one) {
  return (one.quantifier == netlist::Specification::Quantifier::none ? "target " : "") + one.name;
}

/// Each name once, in the order in which they were added.
class ReportedSignals {
 public:
  void add(ReportedSignal shown);
  void add_states(const pwa::Model& model);
  void add_probes(const std::vector<netlist::Probe>& probes);
  void add_usual(const mna::Network& network);

  const std::vector<ReportedSignal>& all() const { return all_; }
  std::vector<std::string> names() const;

 private:
  std::vector<ReportedSignal> all_;
  std::set<std::string> known_;
};

/// Beyond this many states, they are not shown unasked.
inline constexpr std::size_t max_shown_states = 32;

NamedValues values_at(const mna::Network& network, const DcPoint& point);

/// The first variables as `.ic` and `.nodeset` give them, else 0. Empty if they give none.
pwa::Vector given_guess(const netlist::Deck& deck, const mna::Network& network);

/// The states just after time 0, from those before the waveforms' first jumps.
pwa::Vector after_first_jumps(const pwa::System& system, pwa::Vector states);

/// Whether the card is about the circuit itself, and not about its sampled model.
bool is_dense(const netlist::SampledCard& card, const netlist::Deck& deck);

/// Each runs a card. Witnesses are added to `results`.
AnalysisResult answer(Binding& binding, const netlist::OpCard& card, netlist::Position position, Results& results);
AnalysisResult answer(Binding& binding, const netlist::TranCard& card, netlist::Position position, Results& results);
AnalysisResult answer(Binding& binding, const netlist::SampledCard& card, netlist::Position position, Results& results);
AnalysisResult answer(Binding& binding, const netlist::EscapeCard& card, netlist::Position position, Results& results);
AnalysisResult answer(Binding& binding, const netlist::EnvelopeCard& card, netlist::Position position,
                      Results& results);
AnalysisResult answer(Binding& binding, const netlist::DcCard& card, netlist::Position position, Results& results);
AnalysisResult answer(Binding& binding, const netlist::AcCard& card, netlist::Position position, Results& results);
AnalysisResult answer(Binding& binding, const netlist::WorstCaseCard& card, netlist::Position position,
                      Results& results);

AnalysisResult answer(Binding& binding, const netlist::PssCard& card, netlist::Position position, Results& results);
/// A transient from a start of the nominal network.
AnalysisResult answer_from(Binding& binding, const netlist::TranCard& card, Trajectory::Setup start,
                           netlist::Position position);
/// A dense `.robust` that starts on the orbit of each tolerance. `nominal` is of the uncertain network.
AnalysisResult answer_on(const Orbit& nominal, Binding& binding, const netlist::SampledCard& card,
                         netlist::Position position, Results& results);
AnalysisResult answer_sparse(Binding& binding, const netlist::OpCard& card, netlist::Position position);
AnalysisResult answer_sparse(Binding& binding, const netlist::TranCard& card, netlist::Position position);

/// Adds a threshold for each comparison. A sum that is one of the `watched` signals gets that one's name.
void add_thresholds(const netlist::Expr& half_spaces, const std::vector<netlist::Probe>& watched,
                    const std::string& label, Window window, std::vector<Threshold>& thresholds);

/// Throws an Error that names the sources that vary in time, which `card` cannot take.
void require_constant_sources(const pwa::Model& model, std::string_view card);

/// At the step of the deck's first analysis that has one. What has no bounds takes them from `.limit`, or else from
/// the `results`.
Export export_model(Binding& binding, Export::Format format, const Results& results);

/// Throws the Error that a set analysis would for the deck's tolerances, inputs or initial set.
void check_questions(Binding& binding);

}  // namespace setspice::analysis
