#pragma once

#include <array>
#include <map>

#include "netlist/circuit/circuit.hpp"

namespace setspice::netlist {

/// A system in discrete time, which takes the place of a circuit. The signals of its expressions are its variables, by
/// their names, and tolerances. A Boolean is 0 or 1.
struct Machine {
  static constexpr std::size_t max_variables = 5000;

  struct Bounds {
    double low = -forever;
    double high = forever;
  };

  struct Variable {
    enum class Role { state, input, output, auxiliary };

    std::string name;
    Position position;  ///< of its definition, if it has one
    Role role = Role::state;
    bool is_boolean = false;
    Bounds bounds;
    std::optional<Expr> value;  ///< of a state, at the next step
    /// Of a comparator's argument, or of the two values of a choice, as HYSDEL 1 writes them.
    std::array<Bounds, 2> hints{};
    std::optional<double> gap;  ///< of a comparator, in the MLD form
    double nominal = 0;         ///< of an input
    bool is_constant = false;   ///< an input that is a tolerance unless the deck says otherwise

    Expr signal() const { return Expr::signal(name); }
    Expr truth() const { return less(0.5, signal()); }
  };

  /// States and inputs outside it do not occur.
  struct Assumption {
    Expr truth;
    Position position;
  };

  std::string name;
  std::string language;
  std::vector<Variable> variables;
  std::vector<Assumption> assumptions;
  /// Those that are about Boolean inputs alone, and some values of these that meet them.
  Expr allowed = 1.0;
  std::map<std::string, double> fallback;
  double gap = 1e-6;
  std::vector<std::string> open_parameters;  ///< they have no value, and 1 stands in

  /// The variable that a card means: by its exact spelling, or else in any letter case. Throws an Error, with no
  /// position, if that fits several.
  const Variable* find(std::string_view spelling) const;
  /// Makes Boolean inputs 0 or 1, and an allowed choice, as the system takes them.
  void round_inputs(std::map<std::string, double>& values) const;
};

}  // namespace setspice::netlist
