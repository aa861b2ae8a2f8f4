#pragma once

#include "analysis/deck/binding.hpp"
#include "analysis/sweep/sweep_measures.hpp"

namespace setspice::analysis {

std::vector<pwa::Variable> node_voltages(const mna::Stamps& stamps);
/// As `uic` takes them: a semiconductor has the charge that the starts of its terminals give.
pwa::Vector initial_storages(const netlist::Circuit& circuit, const mna::Stamps& stamps);
/// The first variables as `.ic` and `.nodeset` give them.
pwa::Vector guess_of(const netlist::Circuit& circuit, const mna::Stamps& stamps);

/// A deck as sparse equations, in which whatever is swept is a parameter.
class SweptCircuit {
 public:
  /// `tolerances` become parameters too, unless a sweep takes their place. Throws an Error.
  SweptCircuit(const Binding& binding, netlist::Simulation kind, const std::vector<netlist::Sweep>& sweeps,
               bool has_tolerances, netlist::Position position);
  SweptCircuit(const SweptCircuit&) = delete;
  SweptCircuit& operator=(const SweptCircuit&) = delete;
  ~SweptCircuit() = default;

  const netlist::Deck& deck() const { return *deck_; }
  const netlist::Questions& questions() const {
    return kind_ == netlist::Simulation::tran ? of_tran_ : deck_->questions(kind_);
  }
  const mna::Stamps& stamps() const { return *stamps_; }
  const SparseEquations& equations() const { return *equations_; }
  /// For each sweep, its parameter, and its values as that has them.
  const std::vector<std::pair<std::size_t, pwa::Vector>>& swept() const { return swept_; }
  const std::vector<SweptAxis>& axes() const { return axes_; }
  pwa::Vector nominal_parameters() const;
  pwa::Vector guess() const { return guess_of(deck_->circuit, *stamps_); }

  /// Those that are printed, and with `with_watched`, that conditions name. If there are none, the usual ones.
  std::vector<netlist::Probe> shown(bool with_watched);
  /// Adds what the expression needs to the observables.
  SweptQuantity quantity(const netlist::Expr& expression);
  SweptQuantity quantity(const mna::Storage& storage);
  std::vector<SweepMeasure> measures();
  /// The real and the imaginary part of a phasor.
  std::pair<std::size_t, std::size_t> parts_of(const netlist::PhasorPart& phasor);
  const std::vector<Observable>& observables() const { return observables_; }
  const std::map<std::string, netlist::PhasorPart>& phasor_parts() const { return phasor_parts_; }

  /// Throws the Error that tells why the equations have no solution: the circuit's own, if it has one, or else this.
  [[noreturn]] void fail(const std::string& message, const std::string& hint) const;

 private:
  void add_sweeps(const std::vector<netlist::Sweep>& sweeps, bool has_tolerances);
  void ground_floating_nodes(bool has_tolerances, netlist::Position position);
  void check_stimuli() const;
  std::size_t observe(const netlist::PhasorPart& phasor, Observable::Kind kind);
  std::optional<pwa::Form> leaf(const netlist::Expr& part);
  SweepMoment moment(const netlist::Moment& written);
  SweptQuantity of_measures(const netlist::Expr& expression);

  const Binding& binding_;
  netlist::Simulation kind_;
  std::optional<netlist::Deck> own_deck_;
  const netlist::Deck* deck_;
  netlist::Questions of_tran_;
  std::optional<mna::Stamps> own_stamps_;
  const mna::Stamps* stamps_ = nullptr;
  std::optional<SparseEquations> equations_;
  std::vector<std::pair<std::size_t, pwa::Vector>> swept_;
  std::vector<SweptAxis> axes_;
  std::map<std::string, netlist::PhasorPart> phasor_parts_;
  std::vector<Observable> observables_;
  std::map<std::string, std::size_t> places_;  ///< of the observables that have a name
};

}  // namespace setspice::analysis
