#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "netlist/expression/expr.hpp"
#include "pwa/linear/form.hpp"
#include "pwa/taylor/formula.hpp"

namespace setspice::mna {

/// An expression as a formula of as few linear forms as its leaves allow.
class Translation {
 public:
  /// The form of a part of the expression that is to be a leaf, or nothing to go into it.
  using Leaves = std::function<std::optional<pwa::Form>(const netlist::Expr&)>;

  /// A leaf that is a multiple of `preferred` makes just that an argument.
  Translation(const netlist::Expr& expression, Leaves leaves, pwa::Form preferred = {});

  const pwa::Formula& formula() const { return formula_; }
  const std::vector<pwa::Form>& arguments() const { return arguments_; }
  /// The same arguments as expressions.
  const std::vector<netlist::Expr>& sources() const { return sources_; }

 private:
  pwa::Formula translate(const netlist::Expr& e);
  pwa::Formula leaf(const netlist::Expr& e, const pwa::Form& form);

  Leaves leaves_;
  pwa::Form preferred_;
  std::vector<pwa::Form> arguments_;
  std::vector<netlist::Expr> sources_;
  pwa::Formula formula_;
};

}  // namespace setspice::mna
