#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "mna/fit.hpp"
#include "mna/formulas.hpp"
#include "mna/selectors.hpp"
#include "mna/signals.hpp"
#include "netlist/expression/substitution.hpp"

namespace setspice::mna {

/// A sum of an affine form and of piecewise functions, each of another direction.
struct Lowered {
  Form affine;
  std::vector<Piecewise> terms;
};

/// An expression as the product of a function of tolerances alone, which is 1 if there is none, and the rest.
struct Factored {
  netlist::Expr factor;
  netlist::Expr operand;
};

/// What the law with this number, in the order of the deck, is to be fitted for.
using FitPlan = std::function<FitRequest(std::size_t)>;

/// Turns the expressions of elements into forms, and adds the selectors, laws and drives that they need to a model.
class Lowering {
 public:
  /// With a plan, smooth laws are fitted. Without, they are kept as they are.
  Lowering(pwa::Model& model, const Signals& signals, FitPlan plan)
      : model_(model), signals_(signals), plan_(std::move(plan)) {}

  /// Makes a tolerance known, whose signal is this variable.
  void add_tolerance(const netlist::Unknown& tolerance, pwa::Variable variable);
  netlist::Expr nominal(const netlist::Expr& e) const { return substitute(e, nominal_); }
  /// The factor is 1 at nominal values, unless it is 0 there. What is piecewise linear is left whole.
  Factored factored(const netlist::Expr& e) const;
  /// (factor - its nominal value) * operand, as the output of a scaling law. The factor is of tolerances alone.
  Form deviation(const netlist::Element& owner, const netlist::Expr& factor, const Form& operand);

  /// `across` is the element's own voltage, if the expression is its current.
  Lowered lower(const netlist::Element& owner, const netlist::Expr& expression, const Form& across = {});
  /// Gives each piecewise term a variable.
  Form settle(const Lowered& value);
  /// Whether the last element's current has a conductance in every mode, whatever its law gives.
  bool conducts() const { return conducts_; }

  /// Adds the selectors that elements share, and returns the fits that were made.
  std::vector<Fit> finish();

 private:
  Lowered lower(const netlist::Expr& e);
  Lowered lower_anew(const netlist::Expr& e);
  Lowered lower_scaled(const Factored& product);
  Lowered lower_sum(const netlist::Expr& e);
  Lowered lower_table(const netlist::Expr& e);
  Lowered choose(const netlist::Expr& truth, const Lowered& yes, const Lowered& no);
  Lowered choose(const Lowered& difference, bool strict, const Lowered& yes, const Lowered& no);
  Lowered extreme(Lowered a, Lowered b, bool greatest);
  Piecewise along(const Lowered& value, const Form& direction);
  Form settle(const Piecewise& term);

  std::optional<Lowered> as_drive(const netlist::Expr& e);
  Translation affine_translation(const netlist::Expr& e) const;
  std::optional<Form> argument_of(const netlist::Expr& e) const;
  Lowered keep_law(const netlist::Expr& e);
  Lowered fit(const netlist::Expr& e);

  pwa::Model& model_;
  const Signals& signals_;
  FitPlan plan_;
  std::vector<Fit> fits_;
  netlist::SignalValues nominal_;
  std::map<pwa::Variable, double> nominal_variables_{{pwa::one, 1}};
  /// The laws with jumps, by the last variable of their direction, and then by the direction.
  std::map<pwa::Variable, std::vector<std::vector<Assignment>>> jumps_;

  const netlist::Element* owner_ = nullptr;
  Form across_;
  bool conducts_ = false;
  std::map<const void*, std::pair<netlist::Expr, Lowered>> known_;
  std::vector<Assignment> settled_;
};

}  // namespace setspice::mna
