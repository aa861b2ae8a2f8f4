#pragma once

#include <string>
#include <vector>

#include "mna/stamps.hpp"
#include "netlist/circuit/machine.hpp"
#include "pwa/condition.hpp"
#include "pwa/hybrid/hybrid.hpp"

namespace setspice::mna {

/// A truth of piecewise-linear values. Its half-spaces are appended to `outputs`.
pwa::Condition condition_of(const netlist::Expr& truth, const Signals& signals, std::vector<Form>& outputs);

/// A circuit's equations with nothing added, in which every capacitor and inductor has a state, even if others fix it.
Stamps with_all_storages(const netlist::Circuit& circuit, bool timed = false);

/// Each node's voltage, then the current of each inductor and voltage source.
std::vector<netlist::Expr> usual_signals(const netlist::Circuit& circuit, const std::vector<std::string>& nodes);

/// Those from which no direct current can reach the ground.
std::vector<std::string> floating_nodes(const netlist::Circuit& circuit);

/// A circuit as a piecewise-affine model, and the way from its signals to the model's forms.
class Network {
 public:
  struct Options {
    /// The length of the shortest run. With the elements' values, it tells what resistance is too small to matter.
    double duration = 1e-3;
    bool timed = false;          ///< time is needed as a signal
    FitPlan plan;                ///< if set, smooth laws are fitted
    double idealness = 1;        ///< added resistances are nearer to a short or an open circuit by this factor
    bool takes_charges = false;  ///< a law of charge or flux is a state, and not refused
  };

  /// Warns of whatever it adds to the circuit. Throws an Error if the circuit is ill-posed.
  Network(const netlist::Circuit& circuit, const Options& options, netlist::Diagnostics& diagnostics);

  /// Of a `.system`, which must outlive it.
  Network(const netlist::Machine& machine, const netlist::Circuit& unknowns, bool timed);

  const pwa::Model& model() const { return stamps_.model; }
  /// Of a `.system`: what its model came from.
  const std::optional<pwa::Hybrid>& hybrid() const { return hybrid_; }
  /// What a `.system` assumes of its states, beyond the deck's limits. Each is <= 0.
  const std::vector<Form>& assumptions() const { return assumptions_; }
  const std::vector<Fit>& fits() const { return stamps_.fits; }
  const std::vector<std::string>& nodes() const { return stamps_.nodes; }
  /// By the signals that may get one.
  const std::map<std::string, Impulse>& impulses() const { return stamps_.impulses; }
  const std::vector<UncertainShare>& uncertain_shares() const { return stamps_.uncertain_shares; }
  /// The elements that were given a resistance, so that every mode has the same states.
  const std::vector<std::string>& padded() const { return padded_; }
  /// The first variables mean the same whether or not laws are fitted.
  std::size_t common_variables() const { return stamps_.declared; }
  /// The states as IC= and .ic give them, else 0.
  const pwa::Vector& given_start() const { return given_start_; }

  Form form(const netlist::Expr& affine) const { return stamps_.signals.form(affine); }
  /// Any expression, as a formula of affine arguments.
  Translation translate(const netlist::Expr& expression) const;
  pwa::Condition condition(const netlist::Expr& truth, std::vector<Form>& outputs) const;

  /// Each node's voltage, then the current of each inductor and voltage source. Of a `.system`, its states and outputs.
  std::vector<netlist::Expr> usual_signals() const;
  /// Throws an Error that names the nodes from which no direct current can reach the ground.
  void require_paths_to_ground() const;

 private:
  const netlist::Circuit* circuit_;
  const netlist::Machine* machine_ = nullptr;
  std::optional<pwa::Hybrid> hybrid_;
  std::vector<Form> assumptions_;
  Stamps stamps_;
  std::vector<std::string> padded_;
  pwa::Vector given_start_;
};

}  // namespace setspice::mna
