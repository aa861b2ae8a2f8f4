#pragma once

#include <map>

#include "pwa/linear/interval.hpp"
#include "pwa/model.hpp"

namespace setspice::pwa {

/// A Boolean variable or its negation. By default, true.
struct Literal {
  Variable variable = one;
  bool is_negated = false;

  Literal operator!() const { return {variable, !is_negated}; }
  // NOLINTNEXTLINE(readability-implicit-bool-conversion): the conversion is in the code that the compiler writes
  auto operator<=>(const Literal& other) const = default;
  /// 0 or 1.
  Form form() const { return is_negated ? Form::of(one) - Form::of(variable) : Form::of(variable); }
};

/// A system in discrete time, made of comparators, logic and switched affine values. Both its piecewise-affine model
/// and its mixed logical dynamical form come from this. Each part uses only earlier variables, but for loops of real
/// ones.
class Hybrid {
 public:
  struct Quantity {
    enum class Kind { state, tolerance, input, comparator, gate, choice };

    std::string name;  ///< empty if it is only a step on the way to another
    Kind kind = Kind::state;
    bool is_boolean = false;
    Interval range = Interval::all();
    double nominal = 0;  ///< of an input or a tolerance

    /// A state's next value; what is <= 0 where a comparator is true; a choice's value where its condition is true.
    Form value;
    Form otherwise;
    std::vector<Literal> conditions;  ///< a gate is true where all are; a choice has one
    /// Where given, these bound `value` and `otherwise`.
    std::array<Interval, 2> hints{Interval::all(), Interval::all()};
    double gap = 1e-6;  ///< in the MLD form, a comparator is false only this far above 0
  };

  /// By their variables. The first stands for the constant 1.
  std::vector<Quantity> quantities{{.kind = Quantity::Kind::gate, .is_boolean = true, .range = {1, 1}}};
  std::vector<std::pair<std::string, Form>> outputs;
  std::vector<Form> assumptions;  ///< each is <= 0

  Variable add(Quantity quantity);
  std::vector<Variable> all(Quantity::Kind kind) const;

  // These fold what is constant, and give what they have made before again.
  /// excess <= 0
  Literal comparator(const Form& excess);
  Literal conjunction(std::vector<Literal> parts);
  Literal disjunction(std::vector<Literal> parts);
  Form choice(Literal condition, const Form& yes, const Form& no);

 private:
  std::map<std::vector<std::pair<Variable, double>>, Variable> comparators_;
  std::map<std::vector<Literal>, Variable> gates_;
};

/// With the same variables. A Boolean state or input is a state that is 0 or 1, and has a selector too.
struct HybridModel {
  Model model;
  std::vector<Variable> raw;  ///< for each variable of the system: the state that holds it, or itself
};
HybridModel model_of(const Hybrid& hybrid);

}  // namespace setspice::pwa
