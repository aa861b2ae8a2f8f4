#include "mna/signals.hpp"

#include "netlist/text/diagnostics.hpp"

namespace setspice::mna {

using netlist::Expr;

void Signals::collect(const pwa::Real& weight, const Expr& affine, std::vector<pwa::Term>& terms) const {
  if (const auto value = affine.constant()) {
    terms.push_back({pwa::one, weight * *value});
  } else if (affine.op() == Expr::Op::product) {
    collect(weight * affine.operands()[0].constant().value_or(0), affine.operands()[1], terms);
  } else if (affine.op() == Expr::Op::sum) {
    for (const Expr& operand : affine.operands()) collect(weight, operand, terms);
  } else if (const auto found = forms_.find(affine.name()); found != forms_.end()) {
    for (const pwa::Term& term : found->second.terms()) terms.push_back({term.variable, weight * term.factor});
  } else {
    throw netlist::Error({}, "there is no signal " + affine.name(),
                         netlist::suggest(affine.name(), netlist::keys_of(forms_)));
  }
}

pwa::Form Signals::form(const Expr& affine) const {
  std::vector<pwa::Term> terms;
  collect(1, affine, terms);
  return pwa::Form(std::move(terms));
}

}  // namespace setspice::mna
