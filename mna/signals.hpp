#pragma once

#include <string>
#include <unordered_map>

#include "netlist/expression/expr.hpp"
#include "pwa/linear/form.hpp"

namespace setspice::mna {

/// What each signal is in the variables of a model.
class Signals {
 public:
  void define(const std::string& name, pwa::Form form) { forms_[name] = std::move(form); }
  bool has(const std::string& name) const { return forms_.contains(name); }

  /// Throws an Error, with no position, if the expression names a signal that the model does not have.
  pwa::Form form(const netlist::Expr& affine) const;

 private:
  void collect(const pwa::Real& weight, const netlist::Expr& affine, std::vector<pwa::Term>& terms) const;

  std::unordered_map<std::string, pwa::Form> forms_;
};

}  // namespace setspice::mna
