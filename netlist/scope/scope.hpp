#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "netlist/circuit/deck.hpp"
#include "netlist/expression/grammar.hpp"
#include "netlist/scope/parsed_deck.hpp"
#include "netlist/scope/variations.hpp"

namespace setspice::netlist {

/// What all scopes of one reading of a deck share.
struct Context {
  const ParsedDeck& parsed;
  Diagnostics& diagnostics;
  std::map<std::string, double> overrides;  ///< of parameters, from -D and .step

  std::map<std::string, Expr> uncertain;  ///< the parameters that are unknowns
  Variations variations;

  Dialect dialect = parsed.dialect();
  std::unordered_set<std::string> used_overrides;
  std::unordered_set<std::string> grounds;
  std::unordered_set<std::string> globals;
  bool global_parameters_win = false;
  Expr temperature = 27.0;  ///< a number, or a function of tolerances
  double nominal_temperature = 27;
  double gmin = 1e-12;
  double least_saturation = 1e-28;  ///< ngspice's epsmin
  double shunt_conductance = 0;     ///< from each node to the ground
  double shunt_capacitance = 0;
  double series_resistance = 0;  ///< of each inductor
  /// The run that gives waveforms their defaults. Its step is 0 unless it is a .tran.
  std::optional<TranCard> timing;
  const Machine* machine = nullptr;

  /// Every signal that exists, and every mention of one, which is checked when all elements are read.
  std::unordered_set<std::string> signals;
  std::vector<Probe> mentions;
  std::vector<Probe> spelled;  ///< the signals of expressions, where v(a,b) is one
  std::size_t depth = 0;       ///< of parameters and functions that are being evaluated
  std::size_t calls = 0;

  /// By "model.parameter" and "element.parameter", in a deck with a `.tol`: the nominal values of those that were read.
  /// One that can take no tolerance has none.
  std::optional<std::map<std::string, std::optional<double>>> model_parameters;
  /// While they are read: the circuit, to which ddt() and idt() add parts.
  Circuit* growing = nullptr;
  /// Once the elements are read.
  const Circuit* circuit = nullptr;
  /// Set while a question to `.ac` is read. Its signals are then real parts of phasors, which are noted here.
  std::map<std::string, PhasorPart>* phasor_parts = nullptr;
  bool is_within_phasor = false;  ///< signals are then the phasors themselves

  /// Throws an Error if the signal does not exist.
  void require(const Probe& mention) const;
  /// Runs `read`, and checks what it mentions at once. A fault is returned, and leaves no mention behind.
  std::optional<Error> try_reading(const std::function<void()>& read);

  /// An Error for a model or subcircuit that is not defined, which points to any library that was not found.
  Error undefined(Position position, std::string_view kind, const std::string& name,
                  const std::vector<std::string>& known) const;
};

/// The names that the cards of one instance of a block see. Beyond its own, parameters are its caller's. Models,
/// subcircuits and functions are first those around its definition, and only then its callers'.
class Scope {
 public:
  static constexpr std::size_t max_depth = 100;
  static constexpr std::size_t max_calls = 5'000'000;

  Scope(Context& context, const Block& block, const Scope* caller, const std::string& instance);

  Context& context() const { return context_; }
  const Block& block() const { return block_; }
  const Scope* caller() const { return caller_; }
  std::size_t depth() const { return caller_ == nullptr ? 1 : caller_->depth() + 1; }

  void connect(const std::string& port, std::string node) { ports_[port] = std::move(node); }
  /// The names that a node and an element have in the flat circuit.
  std::string node(std::string_view name) const;
  /// Whether a port of this name is not connected, since the name means one node everywhere.
  bool overrides_port(const std::string& name) const;
  std::string element(std::string_view name) const { return prefix_ + std::string(name); }

  /// A scope with further parameters, in which all else means the same. This one must outlive it.
  Scope nested() const;

  /// Gives a parameter a value that no definition changes.
  void bind(const std::string& name, Expr value);
  /// Gives a parameter the value that the calling card writes, in the caller's scope. No definition changes it.
  void give(const std::string& name, Syntax body, const Card& card);
  /// A parameter, or with `arguments` a function. It is evaluated when it is first needed.
  void define(const std::string& name, Syntax body, const Card& card,
              std::optional<std::vector<std::string>> arguments = {});
  bool defines(const std::string& name) const { return parameters_.contains(name); }
  bool has_used(const std::string& name) const { return defines(name) && parameters_.at(name).value.has_value(); }
  bool sees_parameter(const std::string& name) const;
  /// Evaluates the parameters in the order written, so that a long chain of them needs no deep recursion.
  void settle() const;

  void couple(std::string inductor) { coupled_.insert(std::move(inductor)); }
  bool couples(std::string_view inductor) const { return coupled_.contains(std::string(inductor)); }

  void define_model(const std::string& name, const Card& card);
  struct ModelCard {
    const Card* card = nullptr;
    const Scope* scope = nullptr;
  };
  /// With `up_to`, cards of later origins are passed over.
  std::optional<ModelCard> model(const std::string& name, Card::Origin up_to = Card::Origin::command_line) const;
  const Block* subcircuit(std::string_view name) const;
  std::vector<std::string> parameter_names() const;
  std::vector<std::string> model_names() const;
  std::vector<std::string> subcircuit_names() const;

  /// `user` is the element or parameter that asks. A random parameter may be drawn anew for it, at each position
  /// and at the end of each `path` of calls.
  std::optional<Expr> parameter(const std::string& name, Position position, const std::string& user = {},
                                const std::string& path = {}) const;
  Expr evaluate(const Syntax& syntax, const Card& card) const;
  /// Notes that a card relies on a signal, and returns it.
  Expr mention(Expr signal, Position position) const;

 private:
  class Evaluation;

  /// Itself, the scopes around its definition, and then its other callers.
  std::vector<const Scope*> search_order() const;

  struct Definition {
    Syntax body;
    const Card* card = nullptr;
    std::vector<std::string> arguments;
    bool is_given = false;
    mutable std::optional<Expr> value;
    mutable bool busy = false;
  };

  Context& context_;
  const Block& block_;
  const Scope* caller_;
  const Scope* parent_;  ///< the scope that defines its block
  std::string prefix_;
  std::unordered_map<std::string, std::string> ports_;
  std::unordered_map<std::string, Definition> parameters_;
  std::vector<std::string> written_order_;
  std::unordered_map<std::string, Definition> functions_;
  std::unordered_map<std::string, std::vector<const Card*>> models_;
  std::unordered_set<std::string> coupled_;
};

}  // namespace setspice::netlist
